// The link to the computer: a WebSocket when there is one, and POSTs, one at a time, when not.
// Old samples are dropped, never sent late: the tone must follow the present.
"use strict";

class PhoneLink {
  static STALE_MS = 200;
  static MAX_BATCH = 32;
  static HEARTBEAT_MS = 150;
  static SILENT_MS = 1500;
  static MAX_BUFFERED = 2048;

  // describe() gives a message's fields but for its samples. onReply takes the server's answer.
  constructor(describe, onReply) {
    Object.assign(this, { describe, onReply, queue: [], socket: null, posting: false });
    this.sentAt = this.heardAt = this.retryAt = this.restUntil = -Infinity;
    this.retryMs = 1000;
    this.closed = false;
    this.timer = setInterval(() => this.tick(), 50);
  }

  get up() {
    return performance.now() - this.heardAt < PhoneLink.SILENT_MS;
  }

  add(sample) {
    this.queue = [...this.queue.slice(1 - PhoneLink.MAX_BATCH), { sample, at: performance.now() }];
    this.send();
  }

  close() {
    this.closed = true;
    clearInterval(this.timer);
    this.dropSocket();
  }

  // `urgent` is for the last words of a page that is being hidden.
  send(urgent = false) {
    const now = performance.now();
    if (this.closed || (this.posting && !urgent)) return;
    if (this.socket?.readyState === WebSocket.OPEN) {
      if (this.socket.bufferedAmount < PhoneLink.MAX_BUFFERED) this.socket.send(this.message(now));
    } else if (urgent || now >= this.restUntil) {
      this.post(this.message(now), urgent);
    }
  }

  message(now) {
    const fresh = this.queue.splice(0).filter(({ at }) => now - at < PhoneLink.STALE_MS);
    this.sentAt = now;
    return JSON.stringify({ ...this.describe(), samples: fresh.map(({ sample }) => sample) });
  }

  tick() {
    const now = performance.now();
    if (this.socket && now > this.socketDueAt) this.dropSocket();
    if (!this.socket && now >= this.retryAt) this.openSocket();
    if (now - this.sentAt >= PhoneLink.HEARTBEAT_MS) this.send();
  }

  openSocket() {
    const url = new URL(`phone-socket${location.search}`, location.href);
    url.protocol = "wss:";
    this.socketDueAt = performance.now() + 2 * PhoneLink.SILENT_MS;
    try {
      this.socket = new WebSocket(url);
    } catch {
      this.dropSocket();
      return;
    }
    this.socket.onclose = () => this.dropSocket();
    this.socket.onmessage = (event) => {
      this.retryMs = 1000;
      this.socketDueAt = performance.now() + PhoneLink.SILENT_MS;
      this.hear(JSON.parse(event.data));
    };
  }

  dropSocket() {
    if (this.socket) {
      this.socket.onclose = this.socket.onmessage = null;
      this.socket.close();
    }
    this.socket = null;
    this.retryAt = performance.now() + this.retryMs;
    this.retryMs = Math.min(30000, 2 * this.retryMs);
  }

  async post(body, keepalive) {
    const abort = new AbortController();
    const timeout = setTimeout(() => abort.abort(), PhoneLink.SILENT_MS);
    this.posting = true;
    try {
      const response = await fetch(`phone-samples${location.search}`, {
        method: "POST",
        body,
        keepalive,
        signal: abort.signal,
        referrerPolicy: "strict-origin", // with none, some browsers send "Origin: null"
      });
      // A refused token is that of an earlier run.
      this.hear(response.status === 403 ? { ended: true } : await response.json());
    } catch {
      this.restUntil = performance.now() + 250;
    } finally {
      clearTimeout(timeout);
      this.posting = false;
    }
    if (this.queue.length) this.send();
  }

  hear(reply) {
    this.heardAt = performance.now();
    if (!this.closed) this.onReply(reply);
  }
}
