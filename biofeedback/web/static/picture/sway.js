// The wearer from above, and the traces of the last seconds.

import { colour, surface } from "./canvas.js";

const TRACE_S = 20;
const TRAIL_S = 2;
const LIMIT_AT = 0.8;
const MAGNIFIED = 0.6;

/**
 * web/view.py says what a moment holds.
 * @typedef {{key: string, label: string, unit: string}} Channel
 * @typedef {{time_s: number, lean_sd: number[] | null, target_sd: number, limit_sd: number,
 *   values: Record<string, number>, channels: Channel[], gauges: {type: string}[]}} Moment
 * @typedef {CanvasRenderingContext2D} Pen
 */

export class Picture {
  /** While a region is dragged, the scale stays at this limit. */
  heldLimit = 0;
  /** @type {Moment[]} */
  #moments = [];

  get #now() {
    return this.#moments[this.#moments.length - 1];
  }

  get hasTarget() {
    return this.#now.gauges.some((gauge) => gauge.type === "target");
  }

  /** @param {Moment} moment */
  add({ time_s, lean_sd, target_sd, limit_sd, values, channels, gauges }) {
    this.#moments = this.#moments.filter((each) => each.time_s > time_s - TRACE_S && each.time_s < time_s);
    this.#moments.push({ time_s, lean_sd, target_sd, limit_sd, values, channels, gauges });
  }

  /**
   * From -1 to 1. The middle is magnified, as in the console, so that the target has some size.
   * @param {number} sd
   */
  scaled(sd) {
    const share = Math.abs(sd) / (this.heldLimit || this.#now.limit_sd);
    return Math.sign(sd) * Math.min(1, LIMIT_AT * share ** MAGNIFIED);
  }

  /** @param {number} edge The reverse of `scaled`. */
  unscaled(edge) {
    return (this.heldLimit || this.#now.limit_sd) * (edge / LIMIT_AT) ** (1 / MAGNIFIED);
  }

  /** @param {HTMLCanvasElement} canvas */
  static halfSize(canvas) {
    return 0.47 * Math.min(canvas.clientWidth, canvas.clientHeight);
  }

  /** @param {HTMLCanvasElement} canvas */
  drawSway(canvas) {
    const [pen, width, height] = surface(canvas);
    const [x, y, half, now] = [width / 2, height / 2, Picture.halfSize(canvas), this.#now];
    /** @type {(moment: Moment) => [number, number]} */
    const place = ({ lean_sd }) => [
      x + half * this.scaled(lean_sd?.[1] ?? 0),
      y - half * this.scaled(lean_sd?.[0] ?? 0),
    ];
    this.#drawRegions(pen, (edge) => [x - half * edge, y - half * edge, 2 * half * edge, 2 * half * edge]);
    pen.textAlign = "center";
    pen.fillText("forward", x, y - 0.92 * half);
    pen.fillText("back", x, y + 0.92 * half);
    pen.fillText("L", x - 0.92 * half, y);
    pen.fillText("R", x + 0.92 * half, y);
    drawLine(pen, this.#moments.filter((each) => each.lean_sd && each.time_s > now.time_s - TRAIL_S), place);
    if (now.lean_sd) {
      pen.beginPath();
      pen.arc(...place(now), half / 14, 0, 2 * Math.PI);
      pen.fill();
    }
  }

  /**
   * The two directions of the lean, or else the mode's first two channels.
   * @param {HTMLCanvasElement[]} canvases
   */
  drawTraces(canvases) {
    canvases.forEach((canvas, index) => {
      const channel = this.#now.channels[index];
      canvas.hidden = !(this.hasTarget || channel);
      if (this.hasTarget) this.#drawLean(canvas, index);
      else if (channel) this.#drawChannel(canvas, channel);
    });
  }

  /**
   * @param {Pen} pen
   * @param {(edge: number) => [number, number, number, number]} box
   */
  #drawRegions(pen, box) {
    const target = box(this.scaled(this.#now.target_sd));
    Object.assign(pen, { fillStyle: colour("good"), strokeStyle: colour("good"), lineWidth: 3 });
    pen.globalAlpha = 0.2;
    pen.fillRect(...target);
    pen.globalAlpha = 1;
    pen.strokeRect(...target);
    pen.strokeStyle = colour("bad");
    pen.setLineDash([8, 8]);
    pen.strokeRect(...box(this.scaled(this.#now.limit_sd)));
    pen.setLineDash([]);
    pen.fillStyle = colour("ink");
  }

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {number} axis
   */
  #drawLean(canvas, axis) {
    const [pen, width, height] = surface(canvas);
    const half = height / 2;
    this.#drawRegions(pen, (edge) => [-9, half * (1 - edge), width + 18, height * edge]);
    pen.fillText(["forward", "right"][axis], 4, 0.45 * half);
    pen.fillText(["back", "left"][axis], 4, 1.55 * half);
    drawLine(pen, this.#moments.filter((each) => each.lean_sd), ({ time_s, lean_sd }) => [
      width * (1 - (this.#now.time_s - time_s) / TRACE_S),
      half * (1 - this.scaled(lean_sd?.[axis] ?? 0)),
    ]);
  }

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Channel} channel
   */
  #drawChannel(canvas, { key, label, unit }) {
    const [pen, width, height] = surface(canvas);
    const known = this.#moments.filter((each) => key in each.values);
    const all = known.map((each) => each.values[key]);
    // A power of two, so that the scale seldom changes.
    const top = 2 ** Math.ceil(Math.log2(Math.max(...all.map(Math.abs), 0) || 1));
    const bottom = Math.min(...all) < 0 ? -top : 0;
    drawLine(pen, known, ({ time_s, values }) => [
      width * (1 - (this.#now.time_s - time_s) / TRACE_S),
      (height * (top - values[key])) / (top - bottom),
    ]);
    pen.fillStyle = colour("ink");
    pen.fillText(`${label} ${this.#now.values[key]?.toPrecision(3) ?? "–"} ${unit}`, 4, 0.08 * height);
  }
}

/**
 * @param {Pen} pen
 * @param {Moment[]} moments
 * @param {(moment: Moment) => [number, number]} place
 */
function drawLine(pen, moments, place) {
  pen.beginPath();
  moments.forEach((moment, index) => {
    const joined = index > 0 && moment.time_s - moments[index - 1].time_s < 0.5;
    pen[joined ? "lineTo" : "moveTo"](...place(moment));
  });
  Object.assign(pen, { strokeStyle: colour("trail"), lineWidth: 3 });
  pen.stroke();
}
