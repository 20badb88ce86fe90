// Loads Python and the engine's own files, from this site alone.

/**
 * biofeedback/phone/bridge.py explains these.
 * @typedef {{toJs: () => any, destroy: () => void}} Proxy
 * @typedef {object} Bridge
 * @property {(name: string, request: string) => string} ask
 * @property {(nowS: number, timeS: number, ...values: number[]) => string} take
 * @property {(nowS: number) => string} tick
 * @property {() => string} status
 * @property {() => Proxy | undefined} flush
 * @property {(nowS: number, why: string) => void} interrupt
 * @property {(nowS: number) => void} finish
 * @property {(position: number, recording: Uint8Array) => void} pack
 * @property {() => Proxy} packed
 */

const RUNTIME = new URL("../runtime/", import.meta.url).href;

/** @param {string} name */
async function bytesOf(name) {
  const response = await fetch(RUNTIME + name);
  if (!response.ok) throw new Error(`${name} is missing`);
  return response.arrayBuffer();
}

/**
 * Pyodide would wait for ever if this step failed, and some hosts send the wrong type for it.
 * @returns {Promise<never>} Rejects if the step fails.
 */
function watchCompiling() {
  const instantiate = WebAssembly.instantiateStreaming;
  return new Promise((_, reject) => {
    WebAssembly.instantiateStreaming = async (source, imports) => {
      const headers = { "Content-Type": "application/wasm" };
      const done = (async () => instantiate(new Response((await source).body, { headers }), imports))();
      done.catch(reject);
      return done;
    };
  });
}

/** @returns {Promise<Bridge>} */
export async function loadBridge() {
  const packages = Promise.all(["msgspec.zip", "engine.zip"].map(bytesOf));
  const modules = Promise.all(["pyodide.js", "pyodide.asm.js"].map((name) => import(RUNTIME + name)));
  const loading = modules.then(([{ loadPyodide }, { default: createPyodideModule }]) =>
    loadPyodide({ indexURL: RUNTIME, createPyodideModule, env: { BIOFEEDBACK_HOME: "/tmp" } }),
  );
  const [python, archives] = await Promise.race([Promise.all([loading, packages]), watchCompiling()]);
  for (const archive of archives) python.unpackArchive(archive, "zip");
  return python.runPython("from biofeedback.phone.bridge import Bridge; Bridge()");
}

/** @param {Proxy} proxy */
export function copied(proxy) {
  const value = proxy.toJs();
  proxy.destroy();
  return value;
}
