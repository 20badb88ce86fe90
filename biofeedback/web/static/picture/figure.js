// A stick figure in the body's axes (x forward, y left, z up), seen in perspective.

import { colour, surface } from "./canvas.js";

/** @typedef {Record<string, number[]>} Pose Each node's quaternion. */

const UPRIGHT = [1, 0, 0, 0];

/** @type {(a: number[], b: number[]) => number[]} */
const add = (a, b) => a.map((value, i) => value + b[i]);
/** @type {(a: number[], b: number[]) => number[]} */
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

/** @type {(quaternion: number[], vector: number[]) => number[]} */
function rotate([w, ...axis], vector) {
  const twice = cross(axis, vector).map((value) => 2 * value);
  return add(add(vector, twice.map((value) => w * value)), cross(axis, twice));
}

/**
 * Each bone has its ends in metres, and the node that moves it, if one does.
 * @param {Pose} pose
 */
export function bones(pose) {
  /** @type {{from: number[], to: number[], node?: string}[]} */
  const list = [];
  /** @type {(from: number[], offset: number[], names: string[], otherwise: number[]) => {to: number[], turn: number[]}} */
  function bone(from, offset, names, otherwise) {
    const node = names.find((name) => name in pose);
    const turn = node ? pose[node] : otherwise;
    const to = add(from, rotate(turn, offset));
    list.push({ from, to, node });
    return { to, turn };
  }
  const hips = [0, 0, 0];
  const spine = bone(hips, [0, 0, 0.55], ["trunk", "pelvis"], UPRIGHT);
  for (const [side, y] of Object.entries({ left: 1, right: -1 })) {
    // A limb that is named without a side is drawn on the right.
    const named = (/** @type {string} */ limb) => [`${limb}_${side}`, ...(side === "right" ? [limb] : [])];
    const shoulder = bone(spine.to, [0, 0.2 * y, -0.02], ["trunk"], spine.turn);
    const elbow = bone(shoulder.to, [0, 0.02 * y, -0.3], named("upper_arm"), spine.turn);
    bone(elbow.to, [0, 0, -0.3], named("forearm"), elbow.turn);
    const hip = bone(hips, [0, 0.11 * y, 0], ["pelvis"], UPRIGHT);
    const knee = bone(hip.to, [0, 0, -0.44], named("thigh"), UPRIGHT);
    const ankle = bone(knee.to, [0, 0, -0.44], named("calf"), UPRIGHT);
    bone(ankle.to, [0.16, 0, 0], [], ankle.turn);
  }
  return { list, head: add(spine.to, rotate(spine.turn, [0.02, 0, 0.17])) };
}

export class Figure {
  #canvas;
  #viewAngle = -1;

  /** @param {HTMLCanvasElement} canvas Dragging on it turns the figure. */
  constructor(canvas) {
    this.#canvas = canvas;
    canvas.onpointermove = (event) => (this.#viewAngle -= event.buttons ? event.movementX / 100 : 0);
  }

  /** @param {{pose: Pose, levels: Record<string, number>}} moment */
  draw({ pose, levels }) {
    const [pen, width, height] = surface(this.#canvas);
    const { list, head } = bones(pose);
    const floor = Math.min(...list.map((bone) => bone.to[2]));
    const scale = Math.min(width / 1.5, height / 2.2);
    const [sin, cos, faint] = [Math.sin(this.#viewAngle), Math.cos(this.#viewAngle), colour("faint")];
    /** @type {(point: number[]) => [number, number]} */
    function project([x, y, z]) {
      const near = x * cos + y * sin;
      const size = scale / (1 - near / 6);
      return [width / 2 + (y * cos - x * sin) * size, height / 2 - (z - floor - 0.9 - near / 5) * size];
    }
    /** @type {(points: number[][], style: string, thickness: number, dashed?: boolean) => void} */
    function stroke(points, style, thickness, dashed) {
      pen.beginPath();
      for (const point of points) pen.lineTo(...project(point));
      Object.assign(pen, { strokeStyle: style, lineWidth: thickness, lineCap: "round" });
      pen.setLineDash(dashed ? [thickness, 2 * thickness] : []);
      pen.stroke();
    }
    const ring = Array.from({ length: 41 }, (_, i) => (i * Math.PI) / 20);
    stroke(ring.map((a) => [0.45 * Math.cos(a), 0.45 * Math.sin(a), floor]), faint, 1);
    stroke([[0.45, 0.08, floor], [0.6, 0, floor], [0.45, -0.08, floor]], faint, 2);
    for (const { from, to, node } of list) {
      const style = node ? colour(["good", "caution", "bad"][levels[node]] ?? "trail") : faint;
      stroke([from, to], style, scale * (node ? 0.06 : 0.018), !node);
    }
    pen.beginPath();
    pen.arc(...project(head), 0.11 * scale, 0, 2 * Math.PI);
    pen.fillStyle = faint;
    pen.fill();
  }
}
