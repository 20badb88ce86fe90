// The phone as a sensor, as the ears, or as both. The page shows green only while samples flow,
// cues are played and the computer answers.

import { isAwake, keepAwake, letSleep } from "../device/awake.js";
import { beltLock } from "../device/belt-lock.js";
import { askForMotion, watchMotion } from "../device/motion.js";
import { Ears, PROBLEMS } from "../sound/ears.js";
import { CueStream } from "./cue-stream.js";
import { testEars } from "./ear-test.js";
import { Link } from "./link.js";

/** @typedef {"idle" | "ready" | "started" | "ended"} Mode */

const RELOCK_MS = 15000;
const RECEIPT_MS = 40;
const CLOSING_MS = 4000; // time for every alarm and the closing signal
const NOWHERE = "nowhere";
const PAGE = Date.now();
const PHONE = identity();

/** @type {(id: string) => HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const nodeChoice = /** @type {HTMLSelectElement} */ (byId("node"));
const soundChoice = /** @type {HTMLInputElement} */ (byId("plays"));

/** @type {Mode} */
let mode = "idle";
/** @type {import("./link.js").Reply} */
let reply = { node: null, free: [] };
/** @type {string | null} */
let wanted = null;
/** @type {CueStream | null} */
let cues = null;
/** @type {(() => void) | null} */
let endEarTest = null;
let stopMotion = () => {};
let testedEar = "";
let refusal = "";
let wasHidden = false;
let hasGyro = true;
let soundWasStarted = false;
let movedAt = 0;
let unlockedUntil = 0;

const ears = new Ears(draw);
const link = new Link(describe, (answer) => {
  reply = answer;
  if (answer.ended) {
    link.close();
    setMode("ended");
  } else if (mode === "ready" && answer.running) {
    setMode("started");
  } else if (active() && (isSensor() ? !answer.node : answer.sound === "taken")) {
    setMode("idle");
  } else if (answer.sound === "yours") {
    cues?.keepOpen();
  } else if (answer.sound === "taken") {
    stopSound();
  }
});

// It outlasts a reload, so that the phone gets its node back.
function identity() {
  const fresh = crypto.getRandomValues(new Uint32Array(3)).join("-");
  try {
    return (localStorage.phone ||= fresh);
  } catch {
    return fresh;
  }
}

function active() {
  return mode === "ready" || mode === "started";
}

function isSensor() {
  return wanted !== NOWHERE;
}

function soundIsOffered() {
  return reply.sound === "free" || reply.sound === "yours";
}

function describe() {
  return {
    version: 1,
    phone: PHONE,
    page: PAGE,
    node: isSensor() ? wanted : null,
    state: active() && document.hidden ? "hidden" : mode,
    sensor: isSensor(),
    ears: cues !== null,
    played_s: mode === "started" ? cues?.playedS : null,
  };
}

/** @param {Mode} next */
function setMode(next) {
  mode = next;
  movedAt = performance.now();
  unlockedUntil = 0;
  wasHidden = false;
  stopMotion();
  if (active() && isSensor()) stopMotion = watchMotion(onMotion);
  if (!active()) {
    letSleep();
    setTimeout(() => active() || stopSound(), mode === "ended" ? CLOSING_MS : 0);
  }
  draw();
}

/** @param {Mode} next */
async function begin(next) {
  refusal = "";
  endEarTest?.();
  wanted = nodeChoice.value || NOWHERE;
  const plays = soundIsOffered() && (soundChoice.checked || !isSensor());
  // All three need the tap, and the motion prompt may outlast it, so that comes last.
  keepAwake();
  const sound = plays && startSound();
  if (isSensor() && !(await askForMotion())) {
    refusal = "The browser may not read motion. Close it, scan again, and choose Allow.";
  }
  await sound;
  if (mode !== "idle") return;
  if (plays && ears.problem) refusal ||= PROBLEMS[ears.problem];
  if (refusal) return letSleep();
  if (plays) cues = new CueStream(PHONE, ears.connect(), () => link.sendIfQuietFor(RECEIPT_MS));
  setMode(next);
}

function startSound() {
  soundWasStarted = true;
  return ears.start();
}

function stopSound() {
  if (!cues) return;
  cues.close();
  cues = null;
  ears.disconnect();
}

async function beginEarTest() {
  endEarTest?.();
  await startSound();
  refusal = PROBLEMS[ears.problem] ?? "";
  if (refusal || mode !== "idle" || endEarTest) return;
  endEarTest = testEars(ears.connect(), (ear) => {
    testedEar = ear;
    if (ear) return;
    endEarTest = null;
    ears.disconnect();
  });
}

/** @param {import("../device/motion.js").Motion} motion */
function onMotion(motion) {
  hasGyro = motion[2] !== null;
  movedAt = performance.now();
  if (mode === "started" && !document.hidden) link.add(motion);
}

/** @param {string} node */
function place(node) {
  if (node === NOWHERE) return "Sound only";
  const [, part, side] = node.match(/^(.*?)(?:_(left|right))?$/) ?? [];
  return part === "trunk" ? "lower back" : `${side ?? ""} ${part.replace("_", " ")}`.trim();
}

/** @returns {[title: string, advice: string, colour: string]} */
function status() {
  if (mode === "ended") return ["Finished", "The run is over. Scan the new code for another.", ""];
  if (!link.up && link.heardAt < 0 && performance.now() < 4000) return ["Connecting", "", ""];
  if (!link.up) return ["No link", "Trying again. Check the Wi-Fi and the computer.", "bad"];
  if (reply.fallen) {
    const advice = "The tone waits until someone confirms at the computer that you are all right.";
    return ["A fall", `${advice} This calls nobody for help.`, "bad"];
  }
  if (testedEar) {
    const advice = "Other ear? Swap the earphones. Both ears? Turn off mono audio in the settings.";
    return [`Beeps in the ${testedEar} ear`, advice, ""];
  }
  const problem = refusal || (soundIsOffered() && !active() ? "" : reply.problem);
  if (problem) return ["Cannot start", problem, "bad"];
  if (mode === "idle") {
    if (!reply.node && reply.sound === "taken") {
      return ["Cannot start", "Another phone plays the sound.", "bad"];
    }
    const first = soundIsOffered() ? "Put your earphones in. " : "";
    return ["Connected", `${first}Tap Start, then put the phone in place.`, ""];
  }
  if (cues && ears.problem) return ["No sound", PROBLEMS[ears.problem], "bad"];
  if (isSensor() && performance.now() - movedAt > 1000) {
    return ["No motion", "Allow motion sensors in the browser's settings for this site.", "bad"];
  }
  if (cues && !cues.playing) {
    if (cues.playedS === null) return ["Connecting", "", ""];
    return ["No sound", "The tone does not arrive in time. Open your eyes. Check the Wi-Fi.", "bad"];
  }
  if (!reply.node) return ["Playing", "Keep the phone on you, with this page open.", "good"];
  const how = reply.node === "trunk" ? ", screen outward" : "";
  const wear = `Wear it on the ${place(reply.node)}${how}.`;
  if (mode === "ready") return ["Ready", `${wear} Tap Start on the last phone.`, "good"];
  const title = cues ? "Sending and playing" : "Sending";
  return [title, `${wear} Do not press the power button.`, "good"];
}

function remark() {
  if (!active()) return "";
  if (wasHidden) return "This page was hidden, and sent nothing meanwhile. Keep it on screen.";
  if (!isAwake()) return "The screen may go dark. Turn off auto-lock.";
  if (reply.sound === "taken") return "Another phone plays the sound.";
  return hasGyro ? "" : "This phone has no gyroscope, so the tone is coarser.";
}

function draw() {
  const [title, advice, colour] = status();
  const latency = soundWasStarted && mode !== "ended" ? ears.latencyText() : "";
  for (const [id, text] of Object.entries({ title, advice, remark: remark(), latency })) {
    if (byId(id).textContent !== text) byId(id).textContent = text;
  }
  byId("status").className = colour;
  const locked = active() && performance.now() >= unlockedUntil;
  document.body.classList.toggle("locked", locked);
  const shown = {
    lock: locked,
    unlocked: active() && !locked,
    resume: cues && ears.problem,
    controls: mode === "idle" && link.up && (reply.node || soundIsOffered()),
    placing: reply.free.length,
    playing: reply.node && soundIsOffered(),
    test: soundIsOffered(),
    wait: reply.node,
  };
  for (const [id, show] of Object.entries(shown)) byId(id).hidden = !show;
  const places = soundIsOffered() ? [...reply.free, NOWHERE] : reply.free;
  const offer = `${reply.node} ${places}`;
  if (mode === "idle" && nodeChoice.dataset.offer !== offer) {
    nodeChoice.dataset.offer = offer;
    const chosen = reply.node ?? NOWHERE;
    nodeChoice.replaceChildren(
      ...places.map((node) => new Option(place(node), node, false, node === chosen)),
    );
    // With the sound gone to another phone, this one is asked for a place again.
    if (!isSensor() && !soundIsOffered()) wanted = null;
  }
}

beltLock(byId("lock"), () => {
  unlockedUntil = performance.now() + RELOCK_MS;
  wasHidden = false;
  draw();
});
document.addEventListener("visibilitychange", () => {
  if (!active()) return;
  wasHidden ||= document.hidden && isSensor();
  link.send(true);
});
nodeChoice.onchange = () => (wanted = nodeChoice.value);
byId("start").onclick = () => begin("started");
byId("wait").onclick = () => begin("ready");
byId("test").onclick = beginEarTest;
byId("resume").onclick = startSound;
byId("relock").onclick = () => (unlockedUntil = 0);
byId("stop").onclick = () => setMode("idle");
setInterval(draw, 100);
