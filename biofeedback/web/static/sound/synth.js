// Cues to audio frames. The wave is continuous whatever the cues, and never passes their cap.
// This is sound/synth.py written again, and tests hold the two together. Rendering makes no objects.

import { Beats } from "./beats.js";
import { SILENCE } from "./cue.js";
import { toFrames } from "./frames.js";
import { Lanes } from "./lanes.js";

const QUICK_RAMP_S = 0.005;
const RAMP_S = 0.012;
const FADE_S = 0.02;
const SOFT_START_S = 0.3;
// A voice is radians per frame, left gain, right gain, cap, and share of overtones.
const [STEP, LEFT, RIGHT, CAP, RICH] = [0, 1, 2, 3, 4];

export class Synth {
  /** The time of the next frame, on the run's clock. A live player keeps it in step. */
  timeS = 0;
  #rateHz;
  #beats;
  #cue = SILENCE;
  #origin = new Float64Array(5);
  #target = new Float64Array(5);
  #wanted = new Float64Array(5);
  #rampFrames = 0;
  #position = 0;
  #phase = 0;
  #softFrames;
  #softPosition;
  #cap = new Float64Array(128);

  /** @param {number} rateHz */
  constructor(rateHz) {
    this.lanes = new Lanes(rateHz);
    this.#beats = new Beats(rateHz);
    this.#rateHz = rateHz;
    this.#softPosition = this.#softFrames = toFrames(SOFT_START_S, rateHz);
  }

  /** Fade, and forget the earlier run's counts and times. */
  beginRun() {
    this.lanes.beginRun();
    this.#beats.beginRun();
    this.set({ ...SILENCE, cap: this.#cue.cap });
  }

  /** @param {import("./cue.js").Cue} cue */
  set(cue) {
    const wasSounding = this.#cue.sounding;
    this.#cue = cue;
    this.lanes.follow(cue);
    const origin = this.#origin;
    const target = this.#target;
    const wanted = this.#wanted;
    wanted[CAP] = Math.min(cue.cap, 1);
    wanted[STEP] = cue.sounding ? (2 * Math.PI * cue.freq_hz) / this.#rateHz : target[STEP];
    wanted[LEFT] = cue.sounding ? Math.min(cue.gain_left, wanted[CAP]) : 0;
    wanted[RIGHT] = cue.sounding ? Math.min(cue.gain_right, wanted[CAP]) : 0;
    wanted[RICH] = cue.sounding ? Number(cue.rich) : target[RICH];
    if (cue.sounding === wasSounding && wanted.every((value, i) => value === target[i])) return;
    const remainder = this.#remainder();
    for (let i = 0; i < origin.length; i++) origin[i] = target[i] + (origin[i] - target[i]) * remainder;
    target.set(wanted);
    if (!origin[LEFT] && !origin[RIGHT]) {
      origin[STEP] = target[STEP]; // no glide out of silence
      origin[RICH] = target[RICH];
      if (cue.sounding && !wasSounding) this.#softPosition = 0;
    }
    const rampS = cue.quick ? QUICK_RAMP_S : RAMP_S;
    this.#rampFrames = toFrames(cue.sounding ? rampS : FADE_S, this.#rateHz);
    this.#position = 0;
  }

  /**
   * @param {Float32Array} left
   * @param {Float32Array} right
   */
  render(left, right) {
    if (this.#cap.length < left.length) this.#cap = new Float64Array(left.length);
    const origin = this.#origin;
    const target = this.#target;
    let phase = this.#phase;
    for (let i = 0; i < left.length; i++) {
      const remainder = this.#remainder();
      if (this.#position < this.#rampFrames) this.#position++;
      const rich = target[RICH] + (origin[RICH] - target[RICH]) * remainder;
      let wave = Math.sin(phase);
      if (rich) {
        const overtones =
          0.5 * Math.sin(2 * phase) + 0.35 * Math.sin(3 * phase) + 0.2 * Math.sin(4 * phase);
        wave = (wave + rich * overtones) / (1 + rich * (0.5 + 0.35 + 0.2));
      }
      if (this.#softPosition < this.#softFrames) {
        wave *= Math.sin(((Math.PI / 2) * this.#softPosition++) / (this.#softFrames - 1)) ** 2;
      }
      left[i] = wave * (target[LEFT] + (origin[LEFT] - target[LEFT]) * remainder);
      right[i] = wave * (target[RIGHT] + (origin[RIGHT] - target[RIGHT]) * remainder);
      this.#cap[i] = target[CAP] + (origin[CAP] - target[CAP]) * remainder;
      phase += target[STEP] + (origin[STEP] - target[STEP]) * remainder;
    }
    this.#phase = phase % (2 * Math.PI);
    const due = this.#cue.sounding ? this.#cue.beats : SILENCE.beats;
    this.#beats.mix(left, right, this.#cap, this.timeS, due);
    this.timeS += left.length / this.#rateHz;
    this.lanes.mix(left, right, this.#cap);
  }

  /** How much of the ramp is still to come, from 1 down to 0. */
  #remainder() {
    if (this.#position === this.#rampFrames) return 0;
    return 0.5 + 0.5 * Math.cos((Math.PI * this.#position) / this.#rampFrames);
  }
}
