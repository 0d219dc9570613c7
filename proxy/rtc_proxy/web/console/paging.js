// Fetches and shows long lists a page at a time. A page is a pair of its items and whether more of their kind follow.

import { element, errorNode } from "./dom.js";

/**
 * Yields pages of `size` items. A store takes seconds to sort a million rows, so the rows are fetched unsorted,
 * `chunk` at a time, and `arrange` puts each chunk in order.
 */
export async function* pagesOf(fetchRows, arrange, size, chunk = 500) {
  for (let offset = 0, more = true; more; offset += chunk) {
    const rows = await fetchRows(`LIMIT ${chunk + 1} OFFSET ${offset}`);
    more = rows.length > chunk;
    const items = await arrange(rows.slice(0, chunk));
    for (let start = 0; start < items.length; start += size) {
      yield [items.slice(start, start + size), more || start + size < items.length];
    }
  }
}

/**
 * Shows pages until one says that more follow, and then adds a "Show more" button with the given `properties`. So a
 * generator that chains several lists runs on from one short list into the next. Returns the number of items shown.
 */
export async function paged(container, pages, show, properties = {}) {
  let shown = 0;
  for (let next = await pages.next(); !next.done; next = await pages.next()) {
    const [items, more] = next.value;
    await show(items);
    shown += items.length;
    if (more) {
      container.append(moreButton(container, () => paged(container, pages, show, properties), properties));
      break;
    }
  }
  return shown;
}

/**
 * Builds a button that removes itself and calls `showMore`. It first tells `container`, so that the focus can be moved.
 */
export function moreButton(container, showMore, properties, text = "Show more") {
  const button = element("button", { className: "more", ...properties }, text);
  button.onclick = () => {
    container.dispatchEvent(new CustomEvent("more", { bubbles: true, detail: button }));
    button.remove();
    showMore().catch((error) => container.append(errorNode(error)));
  };
  return button;
}
