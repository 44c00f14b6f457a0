// The API key. It is kept in sessionStorage, so it goes when the tab closes.

const ITEM = "sparseface.key";
let key = stored((storage) => storage.getItem(ITEM));

// A browser that blocks site data throws on any access; the key then lasts until a reload.
function stored(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

export const hasKey = () => key !== null;

export function setKey(secret) {
  key = secret;
  stored((storage) => (secret === null ? storage.removeItem(ITEM) : storage.setItem(ITEM, secret)));
}

export function keyHeaders() {
  if (key === null) return {};
  // A header holds bytes, and the service reads them as UTF-8.
  return { Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}` };
}
