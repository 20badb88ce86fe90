// The phone's motion, in m/s² and rad/s with Android's signs.

/** @typedef {[number, number, number]} Vector */
/** @typedef {[timeMs: number, acc: Vector, gyr: Vector | null]} Motion */

// iOS negates acceleration. An iPad calls itself a Mac, but no Mac has a touch screen.
export const IOS =
  /iPhone|iPad|iPod/.test(navigator.userAgent) ||
  (/Macintosh/.test(navigator.userAgent) && navigator.maxTouchPoints > 1);

/**
 * Call it inside a tap, after all else that needs the tap: the answer may take long.
 * @returns {Promise<boolean>}
 */
export async function askForMotion() {
  try {
    const asking = /** @type {{requestPermission?: () => Promise<string>}} */ (DeviceMotionEvent);
    return ((await asking.requestPermission?.()) ?? "granted") === "granted";
  } catch {
    return false;
  }
}

/**
 * @param {(motion: Motion) => void} take
 * @returns {() => void} Stops watching.
 */
export function watchMotion(take) {
  /** @param {DeviceMotionEvent} event */
  function listener(event) {
    const [a, r] = [event.accelerationIncludingGravity, event.rotationRate];
    const acc = scaled([a?.x, a?.y, a?.z], IOS ? -1 : 1);
    if (acc) take([event.timeStamp, acc, scaled([r?.alpha, r?.beta, r?.gamma], Math.PI / 180)]);
  }
  addEventListener("devicemotion", listener);
  return () => removeEventListener("devicemotion", listener);
}

/**
 * @param {(number | null | undefined)[]} values
 * @param {number} factor
 */
function scaled(values, factor) {
  if (!values.every(Number.isFinite)) return null;
  return /** @type {Vector} */ (values.map((value) => Number(value) * factor));
}
