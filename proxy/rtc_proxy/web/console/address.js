// Keeps `view`, `compound` and `query` in the URL's fragment, so that a link or a reload shows the same screen.

export const state = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export function linkTo(changes) {
  return `#${new URLSearchParams(Object.entries({ ...state(), ...changes }).filter(([, value]) => value))}`;
}

export function go(changes) {
  location.hash = linkTo(changes);
}

/** Updates the URL to match the screen, without adding to the history or drawing the screen again. */
export function note(changes) {
  history.replaceState(null, "", linkTo(changes));
}
