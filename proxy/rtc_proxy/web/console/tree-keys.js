// Makes the sidebar's tree one tab stop that the arrow keys move through, as the WAI-ARIA tree pattern has it.

import { byId } from "./dom.js";

const visibleItems = () =>
  [...byId("tree").querySelectorAll("[role=treeitem]")].filter((item) => !item.closest("[hidden]"));
const levelOf = (item) => Number(item.ariaLevel);
let tabStop;

function makeTabStop(item) {
  if (tabStop) tabStop.tabIndex = -1;
  tabStop = item;
  if (item) item.tabIndex = 0;
}

/**
 * Moves the tab stop if its item has gone or is folded away. The stop follows the top of the tree until the user moves
 * it.
 */
function keepTabStop() {
  const items = visibleItems();
  if (!tabStop?.dataset.visited || !items.includes(tabStop)) makeTabStop(items[0]);
}

export function focusTree() {
  visibleItems()[0]?.focus();
}

/** Does what the key asks for, and returns false if the key means nothing in a tree. */
function act(key, item) {
  const items = visibleItems();
  const [before, after] = [items.slice(0, items.indexOf(item)), items.slice(items.indexOf(item) + 1)];
  const toggle = () => item.querySelector(".toggle").click();
  const actions = {
    ArrowDown: () => after[0]?.focus(),
    ArrowUp: () => before.at(-1)?.focus(),
    Home: () => items[0].focus(),
    End: () => items.at(-1).focus(),
    ArrowRight: () =>
      item.ariaExpanded === "false" ? toggle() : after[0] && levelOf(after[0]) > levelOf(item) && after[0].focus(),
    ArrowLeft: () =>
      item.ariaExpanded === "true" ? toggle() : before.findLast((other) => levelOf(other) < levelOf(item))?.focus(),
    Enter: () => (item.querySelector("a") ?? item).click(),
    " ": () => (item.querySelector("a") ?? item).click(),
  };
  if (Object.hasOwn(actions, key)) actions[key]();
  else if (key.length === 1)
    [...after, ...before].find((other) => other.textContent.toLowerCase().startsWith(key.toLowerCase()))?.focus();
  else return false;
  return true;
}

export function startTreeKeys() {
  const tree = byId("tree");
  tree.addEventListener("keydown", (event) => {
    const item = event.target.closest("[role=treeitem]");
    if (item && !event.ctrlKey && !event.metaKey && !event.altKey && act(event.key, item)) event.preventDefault();
  });
  tree.addEventListener("focusin", ({ target }) => {
    const item = target.closest("[role=treeitem]");
    if (!item) return;
    item.dataset.visited = "true";
    makeTabStop(item);
    if (item !== target) item.focus({ preventScroll: true });
  });
  // "Show more" is about to be removed, so the focus moves to the item above it, where the new items will follow.
  tree.addEventListener("more", ({ detail: button }) => {
    const items = visibleItems();
    items[items.indexOf(button) - 1]?.focus({ preventScroll: true });
  });
  new MutationObserver(keepTabStop).observe(tree, { childList: true, subtree: true, attributeFilter: ["hidden"] });
}
