// The test of left and right, and the tour of the sounds.

import { PROBLEMS } from "../sound/ears.js";
import { show, tell } from "./screen.js";
import { say } from "./voice.js";

/** @typedef {import("./main.js").Parts} Parts */

/** @type {Record<string, string>} */
const REMEDIES = {
  swapped: "The beeps were meant for your other ear. Swap the earphones.",
  both: "The beeps should be in one ear. Use earphones, and turn off Mono Audio in the phone's accessibility settings.",
  none: "Turn the volume up, and check that the earphones are plugged in. On an iPhone, turn silent mode off.",
};

/**
 * @param {Parts} parts
 * @param {string} name An ear, or a stop of the tour; nothing for silence.
 */
async function play({ engine, ears }, name = "") {
  if (name) return engine.call("example", { text: name }, ears.connect());
  ears.disconnect();
  return engine.call("quiet");
}

/**
 * It comes before every run, since it also finds a phone that is silenced or unplugged.
 * @param {Parts} parts
 * @returns {Promise<boolean>} False if the user gave up.
 */
export async function testEars(parts) {
  const order = Math.random() < 0.5 ? ["left", "right"] : ["right", "left"];
  for (const ear of order) {
    const question = ear === order[0] ? "Which ear hears the beeps?" : "And now?";
    await play(parts, ear);
    say(question);
    const answer = await show(
      question,
      "Put your earphones in.",
      [
        { label: "Left", value: "left", kind: "first" },
        { label: "Right", value: "right", kind: "first" },
      ],
      { label: "Both ears", value: "both" },
      { label: "I hear nothing", value: "none" },
    );
    await play(parts);
    const { problem } = parts.ears; // plugging the earphones in can be one
    if (answer === ear && !problem) continue;
    const remedy = PROBLEMS[problem] ?? REMEDIES[answer] ?? REMEDIES.swapped;
    say(remedy);
    const again = await show(
      "Check the earphones",
      remedy,
      { label: "Try again", value: true, kind: "first", inTap: () => parts.ears.start() },
      { label: "Back", value: false },
    );
    return again && testEars(parts);
  }
  return true;
}

/**
 * @param {Parts} parts
 * @returns {Promise<boolean>} False if the sound has failed.
 */
export async function tour(parts) {
  /** @type {[title: string, words: string, seconds: number][]} */
  const stops = await parts.engine.call("tour");
  for (let index = 0; index < stops.length && !parts.ears.problem; ) {
    const [title, words] = stops[index];
    await play(parts, title);
    say(words);
    index += await show(
      title,
      words,
      { label: "Next", value: 1, kind: "first" },
      { label: "Hear it again", value: 0 },
      { label: "Skip the rest", value: stops.length },
    );
  }
  say("");
  await play(parts);
  const { problem } = parts.ears;
  if (problem) await tell("No sound", PROBLEMS[problem]);
  return !problem;
}
