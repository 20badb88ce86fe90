// The page's side of the worker that runs the engine.

const LOAD_LIMIT_MS = 180_000;
// A worker that hangs, or that the system has ended, raises no error. It only falls silent.
const SILENT_IN_A_RUN_S = 6;
const SILENT_WHEN_ASKED_S = 60;

/**
 * @typedef {{words: string, say: string[], urge: string, fallen: boolean, over: boolean,
 *   begun: boolean, saved: boolean}} Status
 * @typedef {{id: string, title: string, detail: string, instruction: string, done: boolean,
 *   runs_here: boolean}} Offer
 */

/** Input that cannot be used. Its message is for the user. */
export class Refusal extends Error {}

/** The time here with its offset, since a session belongs to the wearer's own day. */
function localTime() {
  const minutes = -new Date().getTimezoneOffset();
  const shifted = (/** @type {number} */ ms) => new Date(ms).toISOString();
  const offset = (minutes < 0 ? "-" : "+") + shifted(Math.abs(minutes) * 60_000).slice(11, 16);
  return shifted(Date.now() + minutes * 60_000).replace("Z", offset);
}

export class Engine {
  /** @type {(status: Status) => void} */
  onStatus = () => {};
  #worker = new Worker(new URL("engine-worker.js", import.meta.url), { type: "module" });
  /** @type {Map<number, (reply: {value: any, refusal?: string}) => void>} */
  #waiting = new Map();
  #calls = 0;
  #running = false;
  #silentS = 0;

  constructor() {
    /** @type {(reason: Error) => void} */
    let fail = () => {};
    /** @type {Promise<never>} Rejects if the engine cannot load, or stops later. */
    this.failed = new Promise((_, reject) => (fail = reject));
    this.failed.catch(() => this.#worker.terminate());
    // Counted in ticks, so that a page that was itself asleep does not blame the worker.
    setInterval(() => {
      this.#silentS = !document.hidden && (this.#running || this.#waiting.size) ? this.#silentS + 1 : 0;
      const limitS = this.#running ? SILENT_IN_A_RUN_S : SILENT_WHEN_ASKED_S;
      if (this.#silentS > limitS) fail(new Error("The engine does not answer"));
    }, 1000);
    const timer = setTimeout(() => fail(new Error("It took too long")), LOAD_LIMIT_MS);
    this.#worker.onerror = (event) => fail(new Error(event.message ?? "A file is missing"));
    /** @type {Promise<void>} */
    this.ready = new Promise((resolve) => {
      this.#worker.onmessage = ({ data }) => {
        this.#silentS = 0;
        if (data.status) this.#running = !data.status.over;
        if (data.failure) fail(new Error(data.failure));
        if (data.status) this.onStatus(data.status);
        if (data.ready) resolve(clearTimeout(timer));
        this.#waiting.get(data.id)?.(data);
        this.#waiting.delete(data.id);
      };
    });
  }

  /**
   * @param {string} name
   * @param {object} [asked]
   * @param {MessagePort} [port] Where its cues are to go.
   * @returns {Promise<any>}
   */
  call(name, asked, port) {
    const call = { id: ++this.#calls, name, asked: { ...asked, now: localTime() }, port };
    this.#worker.postMessage(call, port ? [port] : []);
    return new Promise((resolve, reject) => {
      this.#waiting.set(call.id, ({ value, refusal }) =>
        refusal ? reject(new Refusal(refusal)) : resolve(value),
      );
    });
  }

  /** @param {import("../device/motion.js").Motion} motion */
  take(motion) {
    this.#worker.postMessage({ motion, sentMs: performance.now() });
  }
}
