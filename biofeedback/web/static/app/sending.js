// Gives the sessions to the patient as one file. The app itself sends nothing.

import { show } from "./screen.js";
import { markSent } from "./storage.js";

/**
 * @param {import("./main.js").Parts} parts
 * @param {boolean} everything Also the recordings that were sent before.
 */
export async function send({ engine }, everything) {
  show("Send to my clinic", "Making the file.");
  /** @type {{ids: string[], archive: Blob}} */
  const { ids, archive } = await engine.call("outbox", { everything });
  const day = new Date().toLocaleDateString("sv"); // as 2026-03-02
  const file = new File([archive], `balance-${day}.zip`, { type: "application/zip" });
  const address = URL.createObjectURL(file);
  const shareable = Boolean(navigator.canShare?.({ files: [file] }));
  let shared = Promise.resolve("");

  function share() {
    shared = navigator.share({ files: [file] }).then(
      () => "shared",
      (error) => {
        if (error.name === "AbortError") return "";
        // Chrome on Android shares no zip files, whatever canShare has said.
        download();
        return "save";
      },
    );
  }

  function download() {
    Object.assign(document.createElement("a"), { href: address, download: file.name }).click();
  }

  const chosen = await show(
    "Send to my clinic",
    `The file is ready (${Math.max(0.1, file.size / 1e6).toFixed(1)} MB). It holds your sessions, and no name.`,
    shareable && { label: "Send", value: "share", kind: "first", inTap: share },
    { label: "Save the file", value: "save", kind: shareable ? "" : "first", inTap: download },
    { label: "Back", value: "" },
  );
  const way = chosen === "share" ? await shared : chosen;
  const sent =
    way === "save"
      ? await show(
          "Now send the file",
          `It is in your downloads, as ${file.name}. Send it to your clinic in the way that they asked.`,
          { label: "I have sent it", value: true, kind: "first" },
          { label: "Later", value: false },
        )
      : way === "shared";
  if (sent) await markSent(ids);
  URL.revokeObjectURL(address);
}
