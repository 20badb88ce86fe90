// What every live drawing needs.

/**
 * A cleared canvas, sharp on any screen, with its size in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 * @returns {[pen: CanvasRenderingContext2D, width: number, height: number]}
 */
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  const { fontSize, fontFamily } = getComputedStyle(canvas);
  Object.assign(pen, { font: `${fontSize} ${fontFamily}`, lineJoin: "round", textBaseline: "middle" });
  return [pen, width, height];
}

/** @param {string} name One of the page's colours. */
export function colour(name) {
  return getComputedStyle(document.body).getPropertyValue(`--${name}`);
}
