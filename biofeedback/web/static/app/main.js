// Starts the app, and leads back to today after everything.

import { Ears } from "../sound/ears.js";
import { Engine, Refusal } from "./engine.js";
import { erase } from "./more.js";
import { askForProgramme, offerProgramme } from "./programme.js";
import { element } from "../picture/dom.js";
import { show } from "./screen.js";
import { today } from "./today.js";

/** @typedef {{engine: Engine, ears: Ears, watchEars: (onChange: () => void) => void}} Parts */

const LAST_NOTES_MS = 2000;
const LINKED =
  "You can still train with a computer nearby, with this phone as the sensor and the earphones. Your clinic starts that with:";

/** The programme in the address is read once, so that it stays in no history or bookmark. */
function takeLink() {
  const text = location.hash.slice(1);
  history.replaceState(null, "", location.pathname + location.search);
  return text;
}

/** @param {Parts} parts */
async function lead(parts) {
  let outdate = () => {};
  // A link that is opened while the app is open does not load it anew, and nor does a new day.
  addEventListener("hashchange", () => outdate());
  document.addEventListener("visibilitychange", () => document.hidden || outdate());
  await parts.engine.ready;
  // Only now, so that storing the app does not hold up its first start.
  navigator.serviceWorker?.register("service-worker.js").catch(() => {});
  /** @type {(() => Promise<void>) | null} */
  let step = null;
  for (;;) {
    try {
      const chosen = step;
      step = null;
      if (chosen) await chosen();
      else if (location.hash) await offerProgramme(parts, takeLink());
      else {
        // Left open, the sound would keep the phone's audio and drain its battery.
        const closing = setTimeout(() => parts.ears.close(), LAST_NOTES_MS);
        step = await today(parts, new Promise((done) => (outdate = () => done(null))));
        clearTimeout(closing);
      }
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      step = await show(
        "That did not work",
        error.message,
        { label: "OK", value: null, kind: "first" },
        { label: "New programme", value: () => askForProgramme(parts) },
      );
    }
  }
}

/**
 * @param {unknown} error
 * @param {boolean} started
 */
async function explain(error, started) {
  const step = await show(
    started ? "The app has stopped" : "The app cannot start",
    isSecureContext ? "Your saved sessions are kept. Check the internet and the free space, and try again. A private window, or an older phone, may not be able to run it." : "It needs an address that begins with https.",
    { label: "Try again", value: null, kind: "first" },
    LINKED,
    element("p", {}, element("code", {}, "biofeedback run --source phone --audio-device phone")),
    { label: "Erase everything", value: erase },
    element("p", { className: "aside" }, `For your clinic: ${String(error).trim().split("\n").at(-1)}`),
  );
  await step?.().catch(() => {});
  location.reload();
}

let started = false;
try {
  show("Balance", "Getting ready…");
  if (!isSecureContext) throw new Error("The address is not secure");
  let onChange = () => {};
  const [engine, ears] = [new Engine(), new Ears(() => onChange())];
  engine.ready.then(() => (started = true));
  await Promise.race([lead({ engine, ears, watchEars: (next) => (onChange = next) }), engine.failed]);
} catch (error) {
  await explain(error, started);
}
