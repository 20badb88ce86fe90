// Files that are dropped on the window, or chosen with its button.

import { byId, element } from "../picture/dom.js";
import { announce, follow, post } from "./actions.js";

/** @param {File[]} files */
async function open(files) {
  const said = [];
  for (const [index, file] of files.entries()) {
    announce([`Reading ${file.name}…`]);
    try {
      await file.slice(0, 1).text().catch(() => Promise.reject(new Error("Make a zip of a folder first.")));
      const done = await post(`/drop?name=${encodeURIComponent(file.name)}`, file);
      said.push(...done.said);
      const left = files.length - index - 1;
      // Only results from home need no page of their own.
      if (left && done.go.startsWith("/patient/")) continue;
      if (left) said.push(`The other ${left} were not opened. Drop them afterwards.`);
      return follow({ ...done, said });
    } catch (error) {
      return announce([...said, `${file.name}: ${/** @type {Error} */ (error).message}`], { problem: true });
    }
  }
}

const picker = element("input", { type: "file", multiple: true });
picker.onchange = () => open([...(picker.files ?? [])]).then(() => (picker.value = ""));
byId("open-file").onclick = () => picker.click();

addEventListener("dragover", (event) => {
  if (!event.dataTransfer?.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dropping");
  if (!event.dataTransfer?.files.length) return;
  event.preventDefault();
  open([...event.dataTransfer.files]);
});
