// Keeps what the screen shows in the URL's fragment, so that a link or a reload shows the same.
//
// The fragment has `compound`, or `resource`, or `view=query` with `query` and perhaps `infer`. On top of any of them,
// `s`, `p` and `o` open the provenance of one triple.

import { encodeTerm } from "./term-codec.js";

export const state = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export function linkTo(fields) {
  return `#${new URLSearchParams(Object.entries(fields).filter(([, value]) => value))}`;
}

export const compoundLink = (term) => linkTo({ compound: encodeTerm(term) });
export const resourceLink = (term) => linkTo({ resource: encodeTerm(term) });
export const queryLink = (query, infer) => linkTo({ view: "query", query, infer });

/** Returns a link to the present screen with the provenance of `triple` open on it, or closed if there is no triple. */
export function tripleLink(triple = []) {
  const [s, p, o] = triple.map(encodeTerm);
  return linkTo({ ...state(), s, p, o });
}

export function go(link) {
  location.hash = link;
}
