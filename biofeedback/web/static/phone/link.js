// The link to the computer: a WebSocket when there is one, and POSTs, one at a time, when not.
// Old samples are dropped, never sent late: the tone must follow the present.

/** @typedef {import("../device/motion.js").Motion} Motion */

/**
 * @typedef {object} Reply
 * @property {string | null} node
 * @property {string[]} free
 * @property {boolean} [running]
 * @property {boolean} [ended]
 * @property {string} [problem]
 * @property {boolean} [fallen]
 * @property {"free" | "yours" | "taken" | null} [sound]
 */

const STALE_MS = 200;
const MAX_BATCH = 32;
const HEARTBEAT_MS = 150;
const SILENT_MS = 1500;
const MAX_BUFFERED = 2048;

export class Link {
  heardAt = -Infinity;
  #describe;
  #onReply;
  /** @type {{sample: Motion, at: number}[]} */
  #queue = [];
  /** @type {WebSocket | null} */
  #socket = null;
  #posting = false;
  #closed = false;
  #sentAt = -Infinity;
  #retryAt = -Infinity;
  #restUntil = -Infinity;
  #socketDueAt = 0;
  #retryMs = 1000;
  #timer = setInterval(() => this.#tick(), 50);

  /**
   * @param {() => object} describe Gives a message's fields but for its samples.
   * @param {(reply: Reply) => void} onReply
   */
  constructor(describe, onReply) {
    this.#describe = describe;
    this.#onReply = onReply;
  }

  get up() {
    return performance.now() - this.heardAt < SILENT_MS;
  }

  /** @param {Motion} sample */
  add(sample) {
    this.#queue = [...this.#queue.slice(1 - MAX_BATCH), { sample, at: performance.now() }];
    this.send();
  }

  close() {
    this.#closed = true;
    clearInterval(this.#timer);
    this.#dropSocket();
  }

  /** `urgent` is for the last words of a page that is being hidden. */
  send(urgent = false) {
    const now = performance.now();
    if (this.#closed || (this.#posting && !urgent)) return;
    if (this.#socket?.readyState === WebSocket.OPEN) {
      if (this.#socket.bufferedAmount < MAX_BUFFERED) this.#socket.send(this.#message(now));
    } else if (urgent || now >= this.#restUntil) {
      this.#post(this.#message(now), urgent);
    }
  }

  /** @param {number} ms */
  sendIfQuietFor(ms) {
    if (performance.now() - this.#sentAt >= ms) this.send();
  }

  /** @param {number} now */
  #message(now) {
    const fresh = this.#queue.splice(0).filter(({ at }) => now - at < STALE_MS);
    this.#sentAt = now;
    return JSON.stringify({ ...this.#describe(), samples: fresh.map(({ sample }) => sample) });
  }

  #tick() {
    const now = performance.now();
    if (this.#socket && now > this.#socketDueAt) this.#dropSocket();
    if (!this.#socket && now >= this.#retryAt) this.#openSocket();
    this.sendIfQuietFor(HEARTBEAT_MS);
  }

  #openSocket() {
    const url = new URL(`phone-socket${location.search}`, location.href);
    url.protocol = "wss:";
    this.#socketDueAt = performance.now() + 2 * SILENT_MS;
    try {
      this.#socket = new WebSocket(url);
    } catch {
      this.#dropSocket();
      return;
    }
    this.#socket.onclose = () => this.#dropSocket();
    this.#socket.onmessage = (event) => {
      this.#retryMs = 1000;
      this.#socketDueAt = performance.now() + SILENT_MS;
      this.#hear(JSON.parse(event.data));
    };
  }

  #dropSocket() {
    if (this.#socket) {
      this.#socket.onclose = this.#socket.onmessage = null;
      this.#socket.close();
    }
    this.#socket = null;
    this.#retryAt = performance.now() + this.#retryMs;
    this.#retryMs = Math.min(30000, 2 * this.#retryMs);
  }

  /**
   * @param {string} body
   * @param {boolean} keepalive
   */
  async #post(body, keepalive) {
    const abort = new AbortController();
    const timeout = setTimeout(() => abort.abort(), SILENT_MS);
    this.#posting = true;
    try {
      const response = await fetch(`phone-samples${location.search}`, {
        method: "POST",
        body,
        keepalive,
        signal: abort.signal,
        referrerPolicy: "strict-origin", // with none, some browsers send "Origin: null"
      });
      // A refused token is that of an earlier run.
      const ended = { node: null, free: [], ended: true };
      this.#hear(response.status === 403 ? ended : await response.json());
    } catch {
      this.#restUntil = performance.now() + 250;
    } finally {
      clearTimeout(timeout);
      this.#posting = false;
    }
    if (this.#queue.length) this.send();
  }

  /** @param {Reply} reply */
  #hear(reply) {
    this.heardAt = performance.now();
    if (!this.#closed) this.#onReply(reply);
  }
}
