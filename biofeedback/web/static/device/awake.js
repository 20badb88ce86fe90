// Keeps the screen on, since motion stops with it.

/** @type {WakeLockSentinel | null} */
let lock = null;
let wanted = false;

/** Call it inside a tap and before any prompt: WebKit refuses once the tap is 5 s old. */
export async function keepAwake() {
  wanted = true;
  if (isAwake()) return;
  lock = (await navigator.wakeLock?.request("screen").catch(() => null)) ?? null;
  if (!wanted) letSleep();
}

export function letSleep() {
  wanted = false;
  lock?.release();
}

export function isAwake() {
  return lock !== null && !lock.released;
}

// The browser takes the lock away whenever the page is hidden.
document.addEventListener("visibilitychange", () => {
  if (wanted && !document.hidden) keepAwake();
});
