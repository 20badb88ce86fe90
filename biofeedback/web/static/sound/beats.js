// A metronome's beats, each begun on the frame that its time names, as in sound/beats.py.

import { toFrames } from "./frames.js";

const BEAT_S = 0.07;
const ATTACK_S = 0.004;
const APART_S = 0.1; // a mode may move a beat that it predicted, which must not then sound twice
const LATE_BEAT_S = 0.03;

export class Beats {
  #rateHz;
  #envelope;
  #begunS = -Infinity;
  #frame;
  #step = 0;
  #shareLeft = 0;
  #shareRight = 0;

  /** @param {number} rateHz */
  constructor(rateHz) {
    this.#rateHz = rateHz;
    this.#frame = toFrames(BEAT_S, rateHz);
    this.#envelope = new Float64Array(this.#frame).map((_, frame) => {
      const attack = Math.sin((Math.PI / 2) * Math.min(1, frame / rateHz / ATTACK_S));
      return (attack * Math.cos(((Math.PI / 2) * frame) / rateHz / BEAT_S)) ** 2;
    });
  }

  beginRun() {
    this.#begunS = -Infinity;
  }

  /**
   * @param {Float32Array} left
   * @param {Float32Array} right
   * @param {Float64Array} cap By frame.
   * @param {number} startS The first frame's time on the run's clock.
   * @param {import("./cue.js").Beat[]} due
   */
  mix(left, right, cap, startS, due) {
    this.#mixRest(left, right, cap, 0);
    const lastCap = cap[left.length - 1];
    for (let i = 0; i < due.length; i++) {
      const beat = due[i];
      const frame = toFrames(beat[0] - startS, this.#rateHz);
      const fresh = beat[0] >= Math.max(this.#begunS + APART_S, startS - LATE_BEAT_S);
      if (!fresh || frame >= left.length || !lastCap) continue;
      this.#begunS = Math.max(beat[0], startS);
      this.#step = (2 * Math.PI * beat[1]) / this.#rateHz;
      this.#shareLeft = Math.min(beat[2] / lastCap, 1);
      this.#shareRight = Math.min(beat[3] / lastCap, 1);
      this.#frame = 0;
      this.#mixRest(left, right, cap, Math.max(0, frame));
    }
  }

  /**
   * @param {Float32Array} left
   * @param {Float32Array} right
   * @param {Float64Array} cap
   * @param {number} from
   */
  #mixRest(left, right, cap, from) {
    for (let i = from; i < left.length && this.#frame < this.#envelope.length; i++) {
      const envelope = this.#envelope[this.#frame];
      const wave = cap[i] * envelope * Math.sin(this.#step * this.#frame++);
      // The tone gives way by as much as the beat takes, so their sum stays under the cap.
      const kept = 1 - envelope * Math.max(this.#shareLeft, this.#shareRight);
      left[i] = left[i] * kept + wave * this.#shareLeft;
      right[i] = right[i] * kept + wave * this.#shareRight;
    }
  }
}
