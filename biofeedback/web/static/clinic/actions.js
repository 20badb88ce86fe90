// Sends forms without leaving the page, so that a refusal loses nothing that was typed.

import { byId, element } from "../picture/dom.js";

/**
 * web/clinic/asking.py explains these.
 * @typedef {{action: string, fields: Record<string, string>}} Undo
 * @typedef {{said: string[], go: string, undo: Undo | null, stay?: boolean}} Done
 */

export const NO_ANSWER = "The program has stopped. To go on, open biofeedback again.";

/**
 * @param {string[]} said
 * @param {{undo?: Undo | null, problem?: boolean}} [how]
 */
export function announce(said, { undo, problem } = {}) {
  const clear = () => byId("said").replaceChildren();
  clear();
  if (!said.length) return;
  const buttons = [element("button", { className: "quiet", onclick: clear }, "Close")];
  if (undo) {
    const onclick = () => {
      clear(); // so that a double click undoes only one thing
      act(undo.action, undo.fields);
    };
    buttons.unshift(element("button", { onclick }, "Undo"));
  }
  const words = element("p", {}, said.join("\n"));
  byId("said").append(element("div", { className: problem ? "problem" : "" }, words, ...buttons));
}

/**
 * @param {Done} done
 * @param {string} [error]
 */
export function follow({ said, go, undo, stay }, error) {
  if (stay) return;
  sessionStorage.news = JSON.stringify({ said: error ? [error, ...said] : said, undo, problem: Boolean(error) });
  // The live page leads on once its job is over, so Back must not return to it.
  if (go) location[location.pathname === "/now" ? "replace" : "assign"](go);
  else location.reload();
}

export function announceNews() {
  const news = JSON.parse(sessionStorage.news ?? '{"said": []}');
  sessionStorage.removeItem("news");
  announce(news.said, news);
}

/**
 * Throws an Error whose message is for the user.
 * @param {string} address
 * @param {BodyInit} body
 * @returns {Promise<Done>}
 */
export async function post(address, body) {
  const response = await fetch(address, { method: "POST", body }).catch(() => {
    throw new Error(NO_ANSWER);
  });
  const name = response.headers.get("Content-Disposition")?.split("''")[1];
  if (name) {
    const href = URL.createObjectURL(await response.blob());
    element("a", { href, download: decodeURIComponent(name) }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    announce([`${decodeURIComponent(name)} is in your downloads.`]);
    return { said: [], go: "", undo: null, stay: true };
  }
  const json = response.headers.get("Content-Type")?.includes("json");
  const answer = json ? await response.json() : { error: await response.text() };
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/**
 * @param {string} address
 * @param {Record<string, string>} [fields]
 */
export function act(address, fields) {
  return post(address, new URLSearchParams(fields)).then(follow, (error) =>
    announce([error.message], { problem: true }),
  );
}

/**
 * @param {string} question
 * @param {string} label
 */
function confirmed(question, label) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("confirm"));
  byId("confirm-words").textContent = question;
  byId("confirm-yes").textContent = label;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

/**
 * For work that must not load the page anew under the user's hands.
 * @param {string} address
 * @param {string} id
 * @returns {Promise<(() => void) | null>} Puts that page's part in place of this one's.
 */
export async function partOf(address, id) {
  const text = await (await fetch(address)).text();
  const part = new DOMParser().parseFromString(text, "text/html").getElementById(id);
  return part && (() => byId(id).replaceWith(part));
}

/** @param {SubmitEvent} event */
async function submit(event) {
  const form = /** @type {HTMLFormElement} */ (event.target);
  if (form.getAttribute("method") !== "post") return;
  event.preventDefault();
  const button = /** @type {HTMLButtonElement} */ (event.submitter ?? form.querySelector("button"));
  if (form.querySelector("[aria-busy=true]")) return;
  const question = button.dataset.confirm ?? form.dataset.confirm;
  if (question && !(await confirmed(question, button.textContent ?? "Yes"))) return;
  const fields = [...new FormData(form)].map(([name, value]) => [name, String(value)]);
  if (button.name) fields.push([button.name, button.value]);
  const address = button.getAttribute("formaction") ?? form.getAttribute("action") ?? "";
  form.querySelector(".problem")?.remove();
  button.ariaBusy = "true";
  try {
    const done = await post(address, new URLSearchParams(fields));
    if (form.dataset.renews) {
      (await partOf(location.href, form.dataset.renews))?.();
      if (done.said.length) announce(done.said);
    } else if (!done.stay) {
      form.reset(); // or a browser would fill it in again
      return follow(done);
    }
  } catch (error) {
    const words = /** @type {Error} */ (error).message;
    if (form.matches(".inline")) announce([words], { problem: true });
    else form.append(element("p", { className: "problem", role: "alert" }, words));
    form.querySelector(".problem")?.scrollIntoView({ block: "nearest" });
  }
  button.ariaBusy = "false";
}

addEventListener("submit", submit);
