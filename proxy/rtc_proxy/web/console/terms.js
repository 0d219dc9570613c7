// Turns the terms of SPARQL JSON results into text for people, and into SPARQL.

const ESCAPES = { "\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r" };

/** This many letters at the end of a name are always shown, however little room there is. */
export const TAIL = 8;

export const iriTerm = (value) => ({ type: "uri", value });
export const isTrue = (term) => ["true", "1"].includes(term?.value);
export const partsOf = ({ subject, predicate, object }) => [subject, predicate, object];
export const isBlank = (term) => term?.type === "bnode";
export const isLiteral = (term) => term.type.endsWith("literal");

/**
 * Returns a string that identifies the term, for use as the key of a Map. Fuseki numbers the blank nodes of each answer
 * from zero, so a described blank node also carries the number of the `answer` that it came in.
 */
export function keyOf(term) {
  if (term.type === "uri") return term.value;
  if (term.type === "triple") return JSON.stringify(partsOf(term.value).map(keyOf));
  return JSON.stringify([term.type, term.value, term.datatype, term["xml:lang"], term["its:dir"], term.answer]);
}

/** Tells whether a query can name the term. A blank node can't be, and a lenient store may hold a broken IRI. */
export function isNameable(term) {
  return term.type === "uri" && !/[\u0000-\u0020<>"{}|^`\\]/.test(term.value);
}

/** Tells whether the term can have a page of its own: a query can name it, or it is a blank node with a description. */
export const hasPage = (term) => isNameable(term) || Boolean(term.description);

/** Returns a literal's language tag with its direction, such as `ar--rtl`, or an empty string. */
export const languageOf = (term) => [term["xml:lang"], term["its:dir"]].filter(Boolean).join("--");

export function stringLiteral(text) {
  return `"${text.replace(/[\\"\n\r]/g, (character) => ESCAPES[character])}"`;
}

/** Returns the distinct terms that a query can name, written for a VALUES block. */
export function listOf(terms) {
  return [...new Set(terms.filter(isNameable).map((term) => `<${term.value}>`))].join(" ");
}

/** Writes a term in SPARQL. For a term that no query can name, it calls `standIn` to get a variable. */
export function sparqlOf(term, dialect, standIn) {
  if (term.type === "triple") {
    const inner = partsOf(term.value)
      .map((part) => sparqlOf(part, dialect, standIn))
      .join(" ");
    return dialect === "star" ? `<< ${inner} >>` : `<<( ${inner} )>>`;
  }
  if (term.type === "uri" || term.type === "bnode") return isNameable(term) ? `<${term.value}>` : standIn(term);
  const language = languageOf(term);
  if (language) return /^[a-zA-Z0-9-]+$/.test(language) ? `${stringLiteral(term.value)}@${language}` : standIn(term);
  if (!term.datatype) return stringLiteral(term.value);
  return isNameable(iriTerm(term.datatype)) ? `${stringLiteral(term.value)}^^<${term.datatype}>` : standIn(term);
}

/** Returns a SPARQL expression that is true if the variable's value contains `text`, in any letter case. */
export const containing = (variable, text) => `CONTAINS(LCASE(STR(${variable})), LCASE(${stringLiteral(text)}))`;

/**
 * Returns the last `parts` segments of an IRI. A bare number, such as a version, says too little, so it gets one more.
 */
export function ending(iri, parts = 1) {
  const pieces = iri.replace(/^https?:\/\//, "").match(/[^/#]+[/#]*/g) ?? [iri];
  const more = parts === 1 && /^[\d.]+[/#]*$/.test(pieces.at(-1)) ? 1 : 0;
  return pieces
    .slice(-parts - more)
    .join("")
    .replace(/[/#]+$/, "");
}

export function textOf(term, short = true) {
  if (term.type === "uri") return short ? ending(term.value) : term.value;
  if (term.type === "bnode") return `_:${short ? term.value.slice(0, 8) : term.value}`;
  if (term.type !== "triple") return term.value + (term["xml:lang"] ? ` @${term["xml:lang"]}` : "");
  return `<< ${partsOf(term.value)
    .map((part) => textOf(part, short))
    .join(" ")} >>`;
}

export function clipped(text, length) {
  const letters = [...text.slice(0, 2 * length + 2).replace(/\s+/g, " ")];
  return letters.length > length ? `${letters.slice(0, length - 1).join("")}…` : letters.join("");
}

export const inOrder = new Intl.Collator(undefined, { numeric: true }).compare;
