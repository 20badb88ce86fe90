// One screen at a time: a title, a few words, and large buttons.

import { byId, element } from "../picture/dom.js";

const DOUBLE_TAP_MS = 500;

/**
 * `inTap` runs inside the tap itself, for what a browser allows only there.
 * @template T
 * @typedef {{label: string, value: T, kind?: string, inTap?: () => void}} Button
 */

/** @param {string} words */
export function warning(words) {
  return words && element("p", { className: "warning" }, words);
}

/**
 * Covers the place for a moment, so that an unsteady finger does not also answer the next screen.
 * @param {MouseEvent} tap
 */
function shield({ clientX, clientY }) {
  const cover = element("div", { className: "shield" });
  Object.assign(cover.style, { left: `${clientX}px`, top: `${clientY}px` });
  document.body.append(cover);
  setTimeout(() => cover.remove(), DOUBLE_TAP_MS);
}

/**
 * Empty parts are left out, and a row of buttons stands side by side.
 * @template T
 * @param {string} title
 * @param {(Node | string | false | Button<T> | Button<T>[])[]} parts
 * @returns {Promise<T>} The value of the button that was tapped.
 */
export function show(title, ...parts) {
  let tapped = false;
  return new Promise((resolve) => {
    /** @param {Button<T>} button */
    function pressable({ label, value, kind = "", inTap }) {
      /** @param {MouseEvent} event */
      function onclick(event) {
        if (tapped) return;
        tapped = true;
        inTap?.();
        resolve(value);
        shield(event);
      }
      return element("button", { className: kind, onclick }, label);
    }
    const heading = element("h1", { tabIndex: -1 }, title);
    const nodes = parts.flatMap((part) => {
      if (!part || part instanceof Node) return part || [];
      if (typeof part === "string") return element("p", {}, part);
      if (Array.isArray(part)) return element("div", { className: "pair" }, ...part.map(pressable));
      return pressable(part);
    });
    byId("screen").replaceChildren(heading, ...nodes);
    scrollTo(0, 0);
    heading.focus();
  });
}

/**
 * @param {string} title
 * @param {(Node | string | false)[]} parts
 */
export async function tell(title, ...parts) {
  await show(title, ...parts, { label: "OK", value: null, kind: "first" });
}
