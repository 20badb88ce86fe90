// Small helpers for pages that change many times a second.

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {object} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties);
  made.append(...children);
  return made;
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id */
export function canvasById(id) {
  return /** @type {HTMLCanvasElement} */ (document.getElementById(id));
}

/**
 * Only on a change, so that a screen reader does not repeat it.
 * @param {Element} target
 * @param {string} words
 */
export function write(target, words) {
  if (target.textContent !== words) target.textContent = words;
}

/**
 * Only on a change, so that a button keeps the focus and can be clicked.
 * @template T
 * @param {HTMLElement} parent
 * @param {T[]} items
 * @param {(item: T, index: number) => Node} make
 */
export function fill(parent, items, make) {
  if (parent.dataset.shown === JSON.stringify(items)) return;
  parent.dataset.shown = JSON.stringify(items);
  parent.replaceChildren(...items.map(make));
}

/** @param {number | null} share */
export function percent(share) {
  return share === null ? "–" : `${Math.round(100 * share)}%`;
}

/** @param {{label: string, share: number, caption: string, mood: string}} bar */
export function barGauge({ label, share, caption, mood }) {
  return element("label", { className: mood }, label, element("progress", { value: share ?? 0 }), caption);
}
