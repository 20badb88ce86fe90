// Runs the engine away from the page, and sends its cues straight to the synthesiser.

import { copied, loadBridge } from "./python.js";
import { loadDiary, loadProfile, loadRecording, saveBlock } from "./storage.js";

const TICK_MS = 25;
const STATUS_MS = 100;
const SAVE_MS = 500;
const STORE_MS = 3000;
const MAX_ARCHIVE_BYTES = 150e6; // it is made in memory

const bridge = await loadBridge().catch((error) => {
  postMessage({ failure: String(error) });
  return /** @type {Promise<never>} */ (new Promise(() => {}));
});

/** @type {MessagePort | null} */
let ears = null;
let originMs = 0;
let leastDelayMs = Infinity;
/** @type {number[]} */
let timers = [];
/** @type {{entry: import("./storage.js").DiaryEntry, place: number, block: Uint8Array}[]} */
const unsaved = [];
let blocks = 0;
let saving = Promise.resolve();

function nowS() {
  return (performance.now() - originMs) / 1000;
}

/** @param {string} posted */
function post(posted) {
  if (posted) ears?.postMessage(JSON.parse(posted));
}

function save() {
  const flushed = bridge.flush();
  if (!flushed) return;
  const [block, entry] = copied(flushed);
  unsaved.push({ entry: JSON.parse(entry), place: blocks++, block });
  store();
}

/** What cannot be stored waits, and is tried again with the next block or question. */
function store() {
  saving = saving
    .then(async () => {
      while (unsaved.length) {
        await saveBlock(unsaved[0]);
        unsaved.shift();
      }
    })
    .catch(() => {});
}

/** It does not wait for ever, since a store can hang. */
function stored() {
  return Promise.race([saving, new Promise((done) => setTimeout(done, STORE_MS))]);
}

async function report() {
  const status = JSON.parse(bridge.status());
  if (status.over) {
    post(bridge.tick(nowS()));
    stop();
    save();
    await stored();
  }
  postMessage({ status: { ...status, saved: !unsaved.length } });
}

function stop() {
  timers.forEach(clearInterval);
  timers = [];
}

/**
 * @param {string} name
 * @param {object} [asked]
 */
async function ask(name, asked) {
  store();
  await stored();
  const [{ key, code }, diary] = await Promise.all([loadProfile(), loadDiary()]);
  const reply = JSON.parse(bridge.ask(name, JSON.stringify({ ...asked, key, code, diary })));
  return { ...reply, diary };
}

/**
 * @param {"example" | "visit"} name
 * @param {object} asked
 * @param {MessagePort} port
 */
async function play(name, asked, port) {
  stop();
  const reply = await ask(name, asked);
  if (reply.refusal) return reply;
  stop();
  [ears, originMs, leastDelayMs, blocks] = [port, performance.now(), Infinity, 0];
  timers.push(setInterval(() => post(bridge.tick(nowS())), TICK_MS));
  if (name === "visit") timers.push(setInterval(report, STATUS_MS), setInterval(save, SAVE_MS));
  return reply;
}

/** @param {{everything: boolean}} asked */
async function outbox(asked) {
  const reply = await ask("outbox", asked);
  if (reply.refusal) return reply;
  const ids = [];
  let size = 0;
  // The newest first, in case not all fit.
  for (const [position, entry] of [...reply.diary.entries()].reverse()) {
    if ((entry.sent && !asked.everything) || size > MAX_ARCHIVE_BYTES) continue;
    const recording = await loadRecording(entry.id);
    bridge.pack(position, recording);
    size += recording.length;
    ids.push(entry.id);
  }
  return { answer: { ids, archive: new Blob([copied(bridge.packed())]) } };
}

/**
 * The page has another clock. The quickest message so far shows how the two differ.
 * @param {[timeMs: number, acc: number[], gyr: number[] | null]} motion
 * @param {number} sentMs
 */
function take([timeMs, acc, gyr], sentMs) {
  if (!timers.length) return;
  const now = performance.now();
  leastDelayMs = Math.min(leastDelayMs, now - sentMs);
  const timeS = (Math.min(timeMs, sentMs) + leastDelayMs - originMs) / 1000;
  post(bridge.take((now - originMs) / 1000, timeS, ...acc, ...(gyr ?? [])));
}

/** @param {{name: string, asked: any, port: MessagePort}} call */
async function answer({ name, asked, port }) {
  if (name === "example" || name === "visit") return play(name, asked, port);
  if (name === "outbox") return outbox(asked);
  if (name === "quiet") stop();
  else if (name === "interrupt") bridge.interrupt(nowS(), asked.text);
  else if (name === "finish") bridge.finish(nowS());
  else return ask(name, asked);
  return {};
}

// After a fault no more cues are sent, so the synthesiser sounds the lost signal by itself.
for (const name of ["error", "unhandledrejection"]) {
  addEventListener(name, (/** @type {any} */ event) => {
    stop();
    postMessage({ failure: String(event.reason ?? event.message) });
  });
}

onmessage = async ({ data }) => {
  if (data.motion) return take(data.motion, data.sentMs);
  const { answer: value, refusal } = await answer(data);
  postMessage({ id: data.id, value, refusal });
};
postMessage({ ready: true });
