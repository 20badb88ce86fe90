// Keeps one whole version of the app for offline use, and lets no request leave the site.
// A new version waits until every window of the old one is closed, so it never lands in a run.

/** @type {{version: string, files: Record<string, string>}} The build fills this in. */
const SITE = { version: "", files: {} };
const worker = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));
const PREFIX = `${worker.registration.scope} `;
const CACHE = PREFIX + SITE.version;

async function store() {
  const cache = await caches.open(CACHE);
  // By their hashes, so that a half-uploaded site is never taken for a version.
  const files = Object.entries(SITE.files).map(async ([name, integrity]) => {
    const response = await fetch(name === "index.html" ? "./" : name, { integrity, cache: "no-cache" });
    await cache.put(name, new Response(await response.blob(), { headers: response.headers }));
  });
  await Promise.all(files);
}

async function dropOlder() {
  const older = (await caches.keys()).filter((name) => name.startsWith(PREFIX) && name !== CACHE);
  await Promise.all(older.map((name) => caches.delete(name)));
}

/** The page of the first visit has yet to load its sound, and may be offline by then. */
function claim() {
  return worker.clients.claim();
}

/** @param {Request} request */
async function answer(request) {
  const url = new URL(request.url);
  if (url.origin !== location.origin) return Response.error();
  const name = url.pathname.endsWith("/") ? `${url.pathname}index.html` : url.pathname;
  return (await (await caches.open(CACHE)).match(name)) ?? fetch(request);
}

worker.addEventListener("install", (event) => event.waitUntil(store()));
worker.addEventListener("activate", (event) => event.waitUntil(dropOlder().then(claim)));
worker.addEventListener("fetch", (event) => event.respondWith(answer(event.request)));
