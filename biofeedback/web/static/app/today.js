// The first screen: what there is to do, and one large Start.

import { more } from "./more.js";
import { element } from "../picture/dom.js";
import { show } from "./screen.js";
import { send } from "./sending.js";
import { changeProfile, loadDiary, loadProfile } from "./storage.js";
import { prepareInTap, train } from "./training.js";

/** @typedef {import("./engine.js").Offer} Offer */

const LENGTHS_MIN = [1, 2, 3, 5, 10, 20, 30];

/**
 * @param {Offer[]} offers
 * @param {Offer | undefined} first
 */
function activityList(offers, first) {
  const rows = offers.map((offer) => {
    const { id, title, detail, done, runs_here } = offer;
    const properties = { name: "offer", value: id, checked: offer === first, disabled: !runs_here };
    const words = element("span", {}, title, element("small", {}, done ? `✓ Done: ${detail}` : detail));
    return element("label", { className: "option" }, element("input", { type: "radio", ...properties }), words);
  });
  return element("fieldset", { ariaLabel: "Activities" }, ...rows);
}

/**
 * With no programme there are many choices, so they fold away and Start stays in sight.
 * @param {Offer[]} offers
 * @param {import("./storage.js").Profile} profile
 */
function presetList(offers, { choice, minutes }) {
  const kinds = offers.map(({ id, title }) => new Option(title, id, false, id === choice));
  const lengths = LENGTHS_MIN.map((n) => new Option(`${n} min`, String(n), false, n === minutes));
  const kind = element("select", { name: "offer" }, ...kinds);
  const length = element("select", { name: "minutes" }, ...lengths);
  const detail = element("small", {});
  const describe = () => (detail.textContent = offers[kind.selectedIndex].detail);
  kind.onchange = describe;
  describe();
  const labels = [element("label", {}, "Training", kind), element("label", {}, "Length", length)];
  return element("fieldset", { ariaLabel: "What to train" }, labels[0], detail, labels[1]);
}

/**
 * @param {import("./main.js").Parts} parts
 * @param {Promise<null>} outdated
 * @returns {Promise<(() => Promise<void>) | null>} What the user chose, unless it is outdated first.
 */
export async function today(parts, outdated) {
  /** @type {{offers: Offer[], others: Offer[], minutes: number[]}} */
  const { offers: due, others, minutes } = await parts.engine.call("today");
  // Only now, since the engine first stores what it could not before.
  const [profile, diary] = await Promise.all([loadProfile(), loadDiary()]);
  // On a free day, a missed activity can be made up for.
  const offers = due.length ? due : others;
  const possible = offers.filter((offer) => offer.runs_here);
  const next = possible.find((offer) => !offer.done);
  const list = profile.code ? activityList(offers, next ?? possible[0]) : presetList(offers, profile);
  const form = element("form", {}, list);
  const unsent = diary.filter((entry) => !entry.sent).length;
  let prepared = Promise.resolve("");

  async function start() {
    const fields = new FormData(form);
    const choice = String(fields.get("offer"));
    await changeProfile({ choice, minutes: Number(fields.get("minutes") ?? profile.minutes) });
    await train(parts, /** @type {Offer} */ (offers.find((offer) => offer.id === choice)), prepared);
  }

  const news = due.length ? !next && possible.length > 0 && "That is all for today." : "Nothing is planned today.";
  const chosen = show(
    "Today",
    news,
    form,
    possible.length > 0 && { label: "Start", value: start, kind: "first", inTap: () => (prepared = prepareInTap(parts)) },
    unsent > 0 && { label: `Send to my clinic (${unsent} not sent)`, value: () => send(parts, false) },
    { label: "More", value: () => more(parts, minutes) },
    element("p", { className: "aside" }, "Train within reach of a support."),
  );
  return Promise.race([chosen, outdated]);
}
