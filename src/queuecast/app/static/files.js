// A dropped file outlasts a reload in the browser's own store, encrypted with a key that ends with the tab.

const CIPHER = "AES-GCM";
const loaded = new Map();

const result = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function store() {
  const opening = indexedDB.open("queuecast");
  opening.onupgradeneeded = () => opening.result.createObjectStore("files");
  return (await result(opening)).transaction("files", "readwrite").objectStore("files");
}

// Each file has a key of its own, which is used once.
async function crypt(direction, entry, bytes) {
  const key = await crypto.subtle.importKey("raw", new Uint8Array(entry.key), CIPHER, false, [direction]);
  return crypto.subtle[direction]({ name: CIPHER, iv: new Uint8Array(12) }, key, bytes);
}

// A lock marks a file as in use until its tab closes.
const hold = (id) =>
  new Promise((held) => navigator.locks.request(id, { mode: "shared" }, () => new Promise(() => held())));

/** Returns the entry by which `fileOf` finds the file again. */
export async function keep(file) {
  const entry = { id: crypto.randomUUID(), name: file.name, key: [...crypto.getRandomValues(new Uint8Array(32))] };
  const bytes = await file.arrayBuffer();
  loaded.set(entry.id, new File([bytes], file.name));
  try {
    await hold(entry.id);
    const secret = await crypt("encrypt", entry, bytes);
    await result((await store()).put(secret, entry.id));
  } catch {
    // A browser that stores nothing loses the file on a reload, and the page then asks for it again.
  }
  return entry;
}

export async function fileOf(entry) {
  if (!loaded.has(entry.id)) {
    try {
      const secret = await result((await store()).get(entry.id));
      loaded.set(entry.id, new File([await crypt("decrypt", entry, secret)], entry.name));
    } catch {
      throw new Error(`This tab no longer has ${entry.name}. Please choose the file again.`);
    }
  }
  return loaded.get(entry.id);
}

/** Marks this tab's entries as in use, and deletes what closed tabs have left. */
export async function tidy(entries) {
  await Promise.all(entries.map((entry) => hold(entry.id)));
  const stored = await result((await store()).getAllKeys());
  const used = (await navigator.locks.query()).held.map((lock) => lock.name);
  for (const id of stored) if (!used.includes(id)) (await store()).delete(id);
}
