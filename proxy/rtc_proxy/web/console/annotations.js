// Shows the annotations of a compound, both its own and those that it inherits.

import { element, nameLink, quiet, table, termNode } from "./dom.js";
import { withInherited } from "./lineage.js";
import { isLiteral, keyOf } from "./terms.js";

const MOST_IN_BRIEF = 8;

export const cutNotice = () => quiet("There are more annotations than can be shown here.", "p");

/** Shows every annotation in a table. `texts` comes from `textsFor`. */
export function annotationTable(compound, { names, labels }) {
  const cells = ({ p, o, from }) => [
    termNode(p, labels.text(p)),
    termNode(o, labels.text(o)),
    from ? nameLink(names.get(keyOf(from))) : quiet("itself"),
  ];
  const rows = withInherited(compound).map(cells);
  return rows.length
    ? table(["predicate", "value", "stated on"], rows)
    : quiet("Nothing is stated of it, or of any compound above it.", "p");
}

/**
 * Shows the first few annotations as a short list, to stand beside a statement. It leaves out those that are shown as
 * names.
 */
export function annotationsInBrief(compound, { names, labels }) {
  const isName = ({ o, from = compound.term }) => isLiteral(o) && o.value === labels.label(from);
  const all = withInherited(compound).filter((annotation) => !isName(annotation));
  const item = ({ p, o, from }) => {
    const source = from ? [" ", quiet(`(from ${names.get(keyOf(from)).title})`)] : [];
    return element("li", {}, quiet(labels.text(p)), " ", termNode(o, labels.text(o)), ...source);
  };
  const rest = all.length > MOST_IN_BRIEF ? [element("li", {}, quiet(`and ${all.length - MOST_IN_BRIEF} more`))] : [];
  return element("ul", { className: "brief" }, ...all.slice(0, MOST_IN_BRIEF).map(item), ...rest);
}
