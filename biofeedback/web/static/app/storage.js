// What the phone keeps: a profile, the diary of sessions, and each recording in blocks.

const NAME = "biofeedback";
const FORMAT_VERSION = 1;

/**
 * @typedef {{key: string, code: string, toured: boolean, vibrate: boolean, choice: string,
 *   minutes: number}} Profile
 * @typedef {{id: string, started_at: string, sent: boolean}} DiaryEntry Python reads the rest.
 */

/** @type {Promise<IDBDatabase> | null} */
let opened = null;

/**
 * @template T
 * @param {IDBRequest<T>} request
 * @returns {Promise<T>}
 */
function result(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

async function open() {
  const request = indexedDB.open(NAME, FORMAT_VERSION);
  request.onupgradeneeded = () => {
    request.result.createObjectStore("profile");
    request.result.createObjectStore("diary", { keyPath: "id" });
    request.result.createObjectStore("blocks");
  };
  const database = await result(request);
  database.onversionchange = () => database.close();
  return database;
}

/**
 * @template T
 * @param {IDBTransactionMode} mode
 * @param {(store: (name: string) => IDBObjectStore) => T} work
 * @returns {Promise<T>} Once all of it is stored.
 */
async function transact(mode, work) {
  const begin = async () =>
    (await (opened ??= open())).transaction(["profile", "diary", "blocks"], mode);
  // Safari closes the connection of a page that has been in the background.
  const transaction = await begin().catch(() => {
    opened = null;
    return begin();
  });
  const done = new Promise((resolve, reject) => {
    transaction.oncomplete = resolve;
    transaction.onabort = () => reject(transaction.error);
  });
  const value = work((name) => transaction.objectStore(name));
  await done;
  return value;
}

/** @returns {Promise<Profile>} */
export async function loadProfile() {
  const stored = (await transact("readonly", (store) => store("profile").get(0))).result;
  if (stored) return stored;
  const bytes = [...crypto.getRandomValues(new Uint8Array(16))];
  const key = bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("");
  const profile = { key, code: "", toured: false, vibrate: false, choice: "", minutes: 3 };
  await transact("readwrite", (store) => store("profile").put(profile, 0));
  return profile;
}

/** @param {Partial<Profile>} changes */
export async function changeProfile(changes) {
  const profile = { ...(await loadProfile()), ...changes };
  await transact("readwrite", (store) => store("profile").put(profile, 0));
}

/** @returns {Promise<DiaryEntry[]>} */
export async function loadDiary() {
  return (await transact("readonly", (store) => store("diary").getAll())).result;
}

/** @param {{entry: DiaryEntry, place: number, block: Uint8Array}} part Of a recording, in order. */
export function saveBlock({ entry, place, block }) {
  return transact("readwrite", (store) => {
    const known = store("diary").count(entry.id);
    known.onsuccess = () => {
      // Another window has erased its beginning, and the rest alone could not be read.
      if (place && !known.result) return;
      store("diary").put(entry);
      store("blocks").put(block, [entry.id, place]);
    };
  });
}

/** @param {string} id */
export async function loadRecording(id) {
  const range = IDBKeyRange.bound([id, 0], [id, Infinity]);
  const blocks = (await transact("readonly", (store) => store("blocks").getAll(range))).result;
  return new Uint8Array(await new Blob(blocks).arrayBuffer());
}

/** @param {string[]} ids */
export async function markSent(ids) {
  const sent = (await loadDiary()).filter((entry) => ids.includes(entry.id));
  await transact("readwrite", (store) => {
    for (const entry of sent) store("diary").put({ ...entry, sent: true });
  });
}

export function eraseAll() {
  return transact("readwrite", (store) => {
    for (const name of ["profile", "diary", "blocks"]) store(name).clear();
  });
}
