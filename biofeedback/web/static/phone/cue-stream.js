// The computer's cues, passed on to the worklet. Its receipts tell the computer that they are heard.

import { Signal } from "../sound/cue.js";

const SILENT_MS = 1500;

export class CueStream {
  /** @type {number | null} The now_s of the newest cue that was played in time. */
  playedS = null;
  #playedAt = -Infinity;
  #url;
  #port;
  /** @type {EventSource | null} */
  #source = null;
  #dueAt = 0;
  #newestS = -Infinity;
  /** @type {import("../sound/cue.js").Cue | null} */
  #first = null;

  /**
   * @param {string} phone
   * @param {MessagePort} port
   * @param {() => void} onPlayed
   */
  constructor(phone, port, onPlayed) {
    this.#url = `phone-cues${location.search}&phone=${encodeURIComponent(phone)}`;
    this.#port = port;
    port.onmessage = ({ data }) => {
      this.playedS = data;
      this.#playedAt = performance.now();
      onPlayed();
    };
  }

  get playing() {
    return performance.now() - this.#playedAt < 500;
  }

  /** Call it whenever the computer says that the sound is this phone's. */
  keepOpen() {
    if (performance.now() < this.#dueAt) return;
    this.close();
    this.#dueAt = performance.now() + SILENT_MS;
    this.#source = new EventSource(this.#url);
    this.#source.onmessage = ({ data }) => this.#pass(JSON.parse(data));
  }

  close() {
    this.#source?.close();
  }

  /** @param {import("../sound/cue.js").Posted} posted */
  #pass(posted) {
    // A new stream opens with the newest cue, which may have been passed on already.
    if (posted.now_s <= this.#newestS) return;
    this.#newestS = posted.now_s;
    this.#dueAt = performance.now() + SILENT_MS;
    // What came before this phone joined is not played. An alarm that still holds is repeated.
    const first = (this.#first ??= posted.cue);
    const cue = {
      ...posted.cue,
      alarm_counts: posted.cue.alarm_counts.map((count, place) => count - first.alarm_counts[place]),
      signal: posted.cue.signal_count === first.signal_count ? Signal.NONE : posted.cue.signal,
    };
    this.#port.postMessage({ ...posted, cue, receipt: true });
  }
}
