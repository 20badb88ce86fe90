// Runs the engine away from the page, and sends its cues straight to the synthesiser.

import { copied, loadBridge } from "./python.js";
import { loadDiary, loadProfile, loadRecording, saveSession } from "./storage.js";

const TICK_MS = 25;
const STATUS_MS = 100;
const SAVE_MS = 500;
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
/** @type {[number, Uint8Array][]} */
let unsaved = [];
let blocks = 0;
let saving = Promise.resolve();
let saved = true;

function nowS() {
  return (performance.now() - originMs) / 1000;
}

/** @param {string} posted */
function post(posted) {
  if (posted) ears?.postMessage(JSON.parse(posted));
}

/** What cannot be stored waits, and is tried again with the next block. */
function save() {
  const flushed = bridge.flush();
  if (!flushed) return;
  const [block, entry] = copied(flushed);
  unsaved.push([blocks++, block]);
  saving = saving.then(async () => {
    const some = unsaved.slice();
    saved = await saveSession(JSON.parse(entry), some).then(
      () => true,
      () => false,
    );
    if (saved) unsaved = unsaved.slice(some.length);
  });
}

async function report() {
  const status = JSON.parse(bridge.status());
  if (status.over) {
    post(bridge.tick(nowS()));
    stop();
    save();
    await saving;
  }
  postMessage({ status: { ...status, saved } });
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
  await saving;
  const reply = await ask(name, asked);
  if (reply.refusal) return reply;
  stop();
  [ears, originMs, leastDelayMs, unsaved, blocks] = [port, performance.now(), Infinity, [], 0];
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
