// Chromium's throttle slows only a page's own thread. The benchmark loads this into the worker and
// the worklet, where three more engines and players then do the same work unheard. Waiting for a
// multiple of the time taken would also multiply every delay of a busy machine.

import { Player } from "./sound/player.js";

const EXTRA = 3;
const scope = /** @type {any} */ (globalThis);

if (scope.registerProcessor) {
  const others = Array.from({ length: EXTRA }, () => new Player(scope.sampleRate, () => {}));
  const methods = /** @type {any} */ (Player.prototype);
  for (const name of ["beginRun", "post", "render"]) {
    const method = methods[name];
    methods[name] = function (/** @type {unknown[]} */ ...given) {
      for (const player of [...others, this]) method.apply(player, given); // the real one writes last
    };
  }
} else {
  const instantiate = WebAssembly.instantiateStreaming;
  WebAssembly.instantiateStreaming = async (source, imports) => {
    const made = await instantiate(source, imports);
    scope.heap = made.instance.exports.memory ?? imports?.env.memory;
    return made;
  };
  // How many samples took each tenth of a millisecond, all four engines together.
  const tenths = (scope.sampleTenths = new Array(200).fill(0));

  scope.slowed = (/** @type {any} */ bridge) => {
    const others = Array.from({ length: EXTRA }, () => bridge.__class__());
    /** @type {(name: string, given: unknown[]) => unknown} */
    function call(name, given) {
      const startMs = performance.now();
      for (const other of others) other[name](...given)?.destroy?.();
      const answer = bridge[name](...given);
      if (name === "take") tenths[Math.min(199, Math.round(10 * (performance.now() - startMs)))]++;
      return answer;
    }
    const names = ["ask", "take", "tick", "status", "flush", "interrupt", "finish"];
    return Object.fromEntries(names.map((name) => [name, (/** @type {unknown[]} */ ...given) => call(name, given)]));
  };
}
