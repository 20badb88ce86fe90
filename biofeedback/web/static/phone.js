// The phone as a sensor. The page says "Sending" only while samples flow and the computer answers.
"use strict";

const byId = (id) => document.getElementById(id);
// iOS negates acceleration. An iPad calls itself a Mac, but no Mac has a touch screen.
const IOS =
  /iPhone|iPad|iPod/.test(navigator.userAgent) ||
  (/Macintosh/.test(navigator.userAgent) && navigator.maxTouchPoints > 1);
const UNLOCK_MS = 4000;
const RELOCK_MS = 15000;
const PAGE = Date.now();
const PHONE = identity();

let mode = "idle"; // then ready, started and ended
let reply = { node: null, free: [] };
let wanted = null;
let refusal = "";
let wakeLock = null;
let wasHidden = false;
let hasGyro = true;
let movedAt = 0;
let unlockedUntil = 0;
let taps = [];

const link = new PhoneLink(describe, (answer) => {
  reply = answer;
  if (answer.ended) {
    link.close();
    setMode("ended");
  } else if (mode === "ready" && answer.running) {
    setMode("started");
  } else if (mode !== "idle" && !answer.node) {
    setMode("idle");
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

function describe() {
  const state = active() && document.hidden ? "hidden" : mode;
  return { version: 1, phone: PHONE, page: PAGE, node: wanted, state };
}

function setMode(next) {
  mode = next;
  movedAt = performance.now();
  unlockedUntil = 0;
  wasHidden = false;
  if (active()) keepAwake();
  else wakeLock?.release();
  draw();
}

async function begin(next) {
  refusal = "";
  try {
    // It must be asked for within the tap.
    const answer = (await DeviceMotionEvent.requestPermission?.()) ?? "granted";
    if (answer !== "granted") throw new Error(answer);
  } catch {
    refusal = "The browser may not read motion. Close it, scan again, and choose Allow.";
    return;
  }
  wanted = byId("node").value || null;
  addEventListener("devicemotion", onMotion);
  setMode(next);
}

async function keepAwake() {
  if (wakeLock && !wakeLock.released) return;
  wakeLock = await navigator.wakeLock?.request("screen").catch(() => null);
}

function vector(values, factor) {
  return values.every(Number.isFinite) ? values.map((value) => value * factor) : null;
}

function onMotion(event) {
  const a = event.accelerationIncludingGravity;
  const r = event.rotationRate;
  const acc = vector([a?.x, a?.y, a?.z], IOS ? -1 : 1);
  if (!acc) return;
  const gyr = vector([r?.alpha, r?.beta, r?.gamma], Math.PI / 180);
  hasGyro = gyr !== null;
  movedAt = performance.now();
  if (mode === "started" && !document.hidden) link.add([event.timeStamp, acc, gyr]);
}

function place(node) {
  const [, part, side] = node.match(/^(.*?)(?:_(left|right))?$/);
  return part === "trunk" ? "lower back" : `${side ?? ""} ${part.replace("_", " ")}`.trim();
}

// A title, advice and a colour.
function status() {
  if (mode === "ended") return ["Finished", "The run is over. Scan the new code for another.", ""];
  if (!link.up && link.heardAt < 0 && performance.now() < 4000) return ["Connecting", "", ""];
  if (!link.up) return ["No link", "Trying again. Check the Wi-Fi and the computer.", "bad"];
  if (reply.fallen) {
    const advice = "The tone waits until someone confirms at the computer that you are all right.";
    return ["A fall", `${advice} This calls nobody for help.`, "bad"];
  }
  if (reply.problem || refusal) return ["Cannot start", reply.problem || refusal, "bad"];
  if (mode === "idle") return ["Connected", "Tap Start, then put the phone in place.", ""];
  if (performance.now() - movedAt > 1000) {
    return ["No motion", "Allow motion sensors in the browser's settings for this site.", "bad"];
  }
  const how = reply.node === "trunk" ? ", screen outward" : "";
  const wear = `Wear it on the ${place(reply.node)}${how}.`;
  if (mode === "ready") return ["Ready", `${wear} Tap Start on the last phone.`, "good"];
  return ["Sending", `${wear} Do not press the power button.`, "good"];
}

function remark() {
  if (!active()) return "";
  if (wasHidden) return "This page was hidden, and sent nothing meanwhile. Keep it on screen.";
  if (!wakeLock || wakeLock.released) return "The screen may go dark. Turn off auto-lock.";
  return hasGyro ? "" : "This phone has no gyroscope, so the tone is coarser.";
}

function draw() {
  const now = performance.now();
  const [title, advice, colour] = status();
  for (const [id, text] of Object.entries({ title, advice, remark: remark() })) {
    if (byId(id).textContent !== text) byId(id).textContent = text;
  }
  document.querySelector("header").className = colour;
  const locked = active() && now >= unlockedUntil;
  document.body.classList.toggle("locked", locked);
  byId("lock").hidden = !locked;
  byId("unlocked").hidden = locked || !active();
  byId("controls").hidden = mode !== "idle" || !link.up || !reply.node;
  if (now - taps[0] > UNLOCK_MS) taps = [];
  keys.forEach((key, index) => key.classList.toggle("done", index < taps.length));
  const offer = `${reply.node} ${reply.free}`;
  if (mode === "idle" && byId("node").dataset.offer !== offer) {
    byId("node").dataset.offer = offer;
    const option = (node) => new Option(place(node), node, false, node === reply.node);
    byId("node").replaceChildren(...reply.free.map(option));
  }
}

// A belt presses and rubs, but does not tap three places in order and nowhere else.
const keys = [...byId("lock").querySelectorAll("button")];
addEventListener("click", (event) => {
  if (byId("lock").hidden) return;
  const index = keys.indexOf(event.target);
  taps = index === taps.length ? [...taps, performance.now()] : [];
  if (taps.length === keys.length) {
    taps = [];
    unlockedUntil = performance.now() + RELOCK_MS;
    wasHidden = false;
  }
  draw();
});
for (const name of ["touchmove", "contextmenu", "gesturestart"]) {
  addEventListener(name, (event) => byId("lock").hidden || event.preventDefault(), {
    passive: false,
  });
}

document.addEventListener("visibilitychange", () => {
  if (!active()) return;
  if (document.hidden) wasHidden = true;
  else keepAwake();
  link.send(true);
});
byId("node").onchange = (event) => (wanted = event.target.value);
byId("start").onclick = () => begin("started");
byId("wait").onclick = () => begin("ready");
byId("relock").onclick = () => (unlockedUntil = 0);
byId("stop").onclick = () => setMode("idle");
setInterval(draw, 100);
