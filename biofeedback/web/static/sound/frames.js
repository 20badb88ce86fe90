/**
 * Seconds to frames. A half goes to the even side as in Python: 5 ms at 44.1 kHz is such a case.
 * @param {number} seconds
 * @param {number} rateHz
 */
export function toFrames(seconds, rateHz) {
  const exact = seconds * rateHz;
  const nearest = Math.round(exact);
  return nearest - exact === 0.5 && nearest % 2 ? nearest - 1 : nearest;
}
