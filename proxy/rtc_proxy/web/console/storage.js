// Keeps small values in the browser. A browser may forbid storage or have no room; values then last until the next
// reload.

const fallback = new Map();

/** Several proxies may be mounted under one origin, so each key has the console's own path. */
const keyFor = (name) => `rtc-proxy ${location.pathname} ${name}`;

/** Reads a value. `area` is "localStorage", which all tabs share, or "sessionStorage", which is this tab's own. */
export function recall(area, name) {
  if (fallback.has(name)) return fallback.get(name);
  try {
    return JSON.parse(window[area].getItem(keyFor(name)));
  } catch {
    return null;
  }
}

/** Writes a value, and returns whether it will outlast a reload. */
export function remember(area, name, value) {
  try {
    window[area].setItem(keyFor(name), JSON.stringify(value));
    fallback.delete(name);
    return true;
  } catch {
    fallback.set(name, value);
    return false;
  }
}
