// The last weeks as a calendar, with the minutes trained on each day.

import { element } from "../picture/dom.js";

/** @param {number[]} minutes By day, from a Monday up to today. */
export function weeksPicture(minutes) {
  const days = minutes.map((value, index) => {
    const className = `day${value ? " trained" : ""}${index === minutes.length - 1 ? " today" : ""}`;
    return element("span", { className }, value ? String(Math.max(1, Math.round(value))) : "");
  });
  const names = [..."MTWTFSS"].map((letter) => element("span", {}, letter));
  const calendar = element("div", { className: "weeks" }, ...names, ...days);
  const count = minutes.filter(Boolean).length;
  calendar.setAttribute("role", "img");
  calendar.setAttribute("aria-label", `You trained on ${count} of the last ${minutes.length} days.`);
  return element("figure", {}, element("figcaption", {}, "Your minutes in the last weeks"), calendar);
}
