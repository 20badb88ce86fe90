// Taking in a programme: from the link, a file or pasted text.

import { IOS } from "../device/motion.js";
import { element } from "../picture/dom.js";
import { show, tell } from "./screen.js";
import { changeProfile, loadProfile } from "./storage.js";

/** @typedef {import("./main.js").Parts} Parts */

const MAX_BYTES = 1e6;

export function onTheHomeScreen() {
  return matchMedia("(display-mode: standalone)").matches || Boolean(Reflect.get(navigator, "standalone"));
}

/**
 * @param {Parts} parts
 * @param {string} text
 */
export async function offerProgramme({ engine }, text) {
  /** @type {{code: string, issued: string, offers: import("./engine.js").Offer[]}} */
  const { code, issued, offers } = await engine.call("programme", { text: text.slice(0, MAX_BYTES + 1) });
  if (code === (await loadProfile()).code) return;
  const items = offers.map(({ title, detail, instruction }) => {
    const lines = [detail, instruction].map((words) => element("small", {}, words));
    return element("li", {}, element("strong", {}, title), ...lines);
  });
  const accepted = await show(
    "Your programme",
    `From ${issued}. Accept it only if it comes from your clinic.`,
    items.length ? element("ul", {}, ...items) : "It has no activities.",
    { label: "Accept", value: true, kind: "first" },
    { label: "No", value: false },
  );
  if (!accepted) return;
  await changeProfile({ code, choice: "" });
  navigator.storage?.persist?.();
  if (!onTheHomeScreen()) await explainInstalling(code);
}

/** @param {string} code */
export async function explainInstalling(code) {
  const steps = IOS
    ? ["Tap Share, and then Add to Home Screen.", "Open Balance from your home screen."]
    : ["Open the browser's menu, and tap Add to Home screen or Install."];
  // An iPhone's home-screen app may not see what Safari has stored.
  const copying = IOS && code;
  if (copying) steps.push("If it has no programme there, tap More, then New programme, and paste.");
  const list = element("ol", {}, ...steps.map((step) => element("li", {}, step)));
  const copy = element("button", {}, "First copy my programme");
  copy.onclick = () =>
    navigator.clipboard.writeText(code).then(
      () => (copy.textContent = "Copied"),
      () => copy.replaceWith(element("textarea", { value: code, ariaLabel: "Copy this" })),
    );
  await tell("Keep it on your phone", copying && copy, list);
}

/** @param {Parts} parts */
export async function askForProgramme(parts) {
  const pasted = element("textarea", { rows: 3, autocapitalize: "off", spellcheck: false });
  const picker = element("input", { type: "file" });
  const picked = new Promise((resolve) => {
    picker.onchange = () => resolve(picker.files?.[0]?.slice(0, MAX_BYTES + 1).text() ?? "");
  });
  const asked = show(
    "New programme",
    element("label", {}, "Paste what your clinic sent you:", pasted),
    { label: "Go on", value: true, kind: "first" },
    element("button", { onclick: () => picker.click() }, "Choose a file instead"),
    { label: "Back", value: false },
  );
  const text = await Promise.race([picked, asked.then((going) => going && pasted.value)]);
  if (text !== false) await offerProgramme(parts, text);
}
