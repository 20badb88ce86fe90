// Android tells Web Audio of neither a call nor unplugged earphones, but it pauses a media element
// for both. So one plays silence beside the tone. On an iPhone with no audioSession, it is also
// what overrides the silent switch. The page's policy must allow "media-src blob:".

const RATE_HZ = 8000;
const SECONDS = 10; // Chromium takes 5 s or less for a passing sound, which it does not pause

/** @returns {HTMLAudioElement | null} Null where none is needed. */
export function newSentinel() {
  if ("audioSession" in navigator || !navigator.maxTouchPoints) return null;
  const bytes = 2 * RATE_HZ * SECONDS;
  // A WAV file: one channel of 16-bit PCM.
  const parts = [
    ...["RIFF", Uint32Array.of(36 + bytes), "WAVEfmt ", Uint32Array.of(16), Uint16Array.of(1, 1)],
    ...[Uint32Array.of(RATE_HZ, 2 * RATE_HZ), Uint16Array.of(2, 16)],
    ...["data", Uint32Array.of(bytes), new Uint8Array(bytes)],
  ];
  const sentinel = new Audio(URL.createObjectURL(new Blob(parts, { type: "audio/wav" })));
  sentinel.loop = true;
  return sentinel;
}
