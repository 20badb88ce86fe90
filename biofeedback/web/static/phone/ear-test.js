// Beeps in the left ear and then in the right, through the same worklet as the tone.

import { SILENCE } from "../sound/cue.js";

const EAR_S = 2.4;
const BEEP_S = 0.4;
const CAP = 0.25;
const GAIN = 0.06;

/**
 * @param {MessagePort} port
 * @param {(ear: string) => void} show Called with "left", "right", and "" at the end.
 * @returns {() => void} Ends it early.
 */
export function testEars(port, show) {
  const begunAt = performance.now();
  const timer = setInterval(() => {
    const nowS = (performance.now() - begunAt) / 1000;
    const ear = ["left", "right"][Math.floor(nowS / EAR_S)];
    if (!ear) return end();
    const gain = nowS % (2 * BEEP_S) < BEEP_S ? GAIN : 0;
    const cue = { ...SILENCE, freq_hz: 600, cap: CAP, sounding: true, [`gain_${ear}`]: gain };
    port.postMessage({ cue, now_s: nowS, fresh_s: 1 });
    show(ear);
  }, 25);

  function end() {
    clearInterval(timer);
    show("");
  }
  return end;
}
