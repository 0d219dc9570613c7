// Writes terms into the console's URLs, and reads them back.
//
// An IRI stands as it is, a literal as `"text"@en` or `"1"^^datatype`, and a blank node as `_:label`. A triple term is
// a JSON array of its parts, and a described blank node is the JSON object `{ "blank": [conditions] }`.

import { iriTerm, languageOf, partsOf } from "./terms.js";

export const DAMAGED_LINK = "This link is incomplete or damaged.";

function toJson(term) {
  if (term.description) return { blank: term.description.map(([kind, ...terms]) => [kind, ...terms.map(toJson)]) };
  if (term.type === "triple") return partsOf(term.value).map(toJson);
  if (term.type === "uri") return term.value;
  if (term.type === "bnode") return `_:${term.value}`;
  const language = languageOf(term);
  return `"${term.value}"${language ? `@${language}` : term.datatype ? `^^${term.datatype}` : ""}`;
}

function fromJson(value) {
  if (Array.isArray(value)) {
    const [subject, predicate, object] = [0, 1, 2].map((position) => fromJson(value[position]));
    return { type: "triple", value: { subject, predicate, object } };
  }
  if (typeof value !== "string") {
    const description = value.blank.map(([kind, ...terms]) => [kind, ...terms.map(fromJson)]);
    return { type: "bnode", value: JSON.stringify(value), description, lacksLabel: true };
  }
  if (value.startsWith("_:")) return { type: "bnode", value: value.slice(2) };
  const [whole, text, language, datatype] = value.match(/^"(.*)"(?:@(.+)|\^\^(.+))?$/s) ?? [];
  if (!whole) return iriTerm(value);
  const [tag, direction] = language?.split("--") ?? [];
  return { type: "literal", value: text, datatype, "xml:lang": tag, "its:dir": direction };
}

export function encodeTerm(term) {
  const value = toJson(term);
  return typeof value === "string" ? value : JSON.stringify(value);
}

export function decodeTerm(text) {
  try {
    return fromJson(/^[[{]/.test(text) ? JSON.parse(text) : text);
  } catch (cause) {
    throw new Error(DAMAGED_LINK, { cause });
  }
}
