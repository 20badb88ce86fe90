// The audio thread. Cues come on a port of their own, so a busy page cannot delay them.

import { Player } from "./player.js";

/**
 * @typedef {object} Order What the page tells it.
 * @property {MessagePort | null} [cues] The port of a new run, or null at the end of one.
 * @property {boolean} [held]
 * @property {number} [latencyS]
 */

// There is no performance.now() here.
const wallS = () => Date.now() / 1000;

class CueProcessor extends AudioWorkletProcessor {
  #player = new Player(sampleRate, (problem) => this.port.postMessage(problem));
  /** @type {MessagePort | null} */
  #cues = null;

  constructor() {
    super();
    this.port.onmessage = (event) => this.#obey(event.data);
    this.#player.onReceipt = (nowS) => this.#cues?.postMessage(nowS);
  }

  /** @param {Order} order */
  #obey({ cues, held, latencyS }) {
    if (latencyS !== undefined) this.#player.latencyS = latencyS;
    if (held) this.#player.hold();
    if (held === false) {
      this.#player.release();
      this.port.postMessage("");
    }
    if (cues === undefined) return;
    if (this.#cues) this.#cues.onmessage = null;
    this.#cues?.close();
    this.#cues = cues;
    this.#player.beginRun();
    if (cues) cues.onmessage = (event) => this.#player.post(event.data, wallS());
  }

  /**
   * @param {Float32Array[][]} _inputs
   * @param {Float32Array[][]} outputs
   */
  process(_inputs, outputs) {
    this.#player.render(outputs[0][0], outputs[0][1], currentFrame / sampleRate, wallS());
    return true;
  }
}

registerProcessor("cues", CueProcessor);
