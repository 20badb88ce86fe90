// What is needed now and then.

import { tour } from "./listening.js";
import { askForProgramme, explainInstalling, onTheHomeScreen } from "./programme.js";
import { element } from "../picture/dom.js";
import { show, tell, warning } from "./screen.js";
import { send } from "./sending.js";
import { changeProfile, eraseAll, loadDiary, loadProfile } from "./storage.js";
import { say } from "./voice.js";
import { weeksPicture } from "./weeks.js";

/** @typedef {import("./main.js").Parts} Parts */

export async function erase() {
  const unsent = (await loadDiary().catch(() => [])).filter((entry) => !entry.sent).length;
  const sure = await show(
    "Erase everything?",
    "Your programme and all your sessions will be removed from this phone.",
    warning(unsent ? `Not yet sent to your clinic: ${unsent}.` : ""),
    { label: "Keep them", value: false, kind: "first" },
    { label: "Erase", value: true, kind: "grave" },
  );
  if (!sure) return;
  await eraseAll();
  await tell("Erased", "Files that you have saved or sent are still where you put them.");
  location.reload(); // the worker may still hold a session that it could not store
  await new Promise(() => {});
}

async function keeping() {
  const offline = (await navigator.serviceWorker?.getRegistration().catch(() => null))?.active;
  const lasting = await navigator.storage?.persisted?.();
  return [
    offline ? "It works with no internet." : "It does not work offline from this address, or not yet.",
    lasting ? "" : "The browser may clear stored sessions, so send them every week.",
    "It is not a certified medical device.",
  ].join(" ");
}

/**
 * @param {Parts} parts
 * @param {number[]} minutes
 */
export async function more(parts, minutes) {
  const [{ code, vibrate }, diary] = await Promise.all([loadProfile(), loadDiary()]);
  const box = element("input", { type: "checkbox", checked: vibrate });
  box.onchange = () => changeProfile({ vibrate: box.checked });
  let sound = Promise.resolve();

  function wake() {
    sound = parts.ears.start();
    say("");
  }

  async function hear() {
    await sound;
    await tour(parts);
  }

  /** @type {(() => Promise<void>) | null} */
  const next = await show(
    "More",
    { label: "Hear the sounds", value: hear, inTap: wake },
    diary.length > 0 && { label: "My last weeks", value: () => tell("My last weeks", weeksPicture(minutes)) },
    "vibrate" in navigator && element("label", { className: "option" }, box, "Vibrate with the tone"),
    { label: "New programme", value: () => askForProgramme(parts) },
    !onTheHomeScreen() && { label: "Add to my home screen", value: () => explainInstalling(code) },
    diary.some((entry) => entry.sent) && { label: "Send everything again", value: () => send(parts, true) },
    { label: "Erase everything", value: erase },
    { label: "Back", value: null, kind: "first" },
    element("p", { className: "aside" }, await keeping()),
  );
  await next?.();
}
