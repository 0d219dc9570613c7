// What is on the screen, kept in the URL's fragment: `view`, `compound` and `query`.

export const state = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export function linkTo(changes) {
  return `#${new URLSearchParams(Object.entries({ ...state(), ...changes }).filter(([, value]) => value))}`;
}

export function go(changes) {
  location.hash = linkTo(changes);
}

/** Without a new entry in the history, and without showing it again. */
export function note(changes) {
  history.replaceState(null, "", linkTo(changes));
}
