// Names the IRIs that the console's own queries use.

export const RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
export const RDFS = "http://www.w3.org/2000/01/rdf-schema#";
export const XSD = "http://www.w3.org/2001/XMLSchema#";
export const RTC = "https://w3id.org/rtc#";
export const SUB_COMPOUND_OF = `${RTC}subCompoundOf`;

/** These predicates link elements to compounds. They say nothing of a compound or a resource, so no list shows them. */
export const MEMBERSHIP = [`${RTC}elements`, `${RTC}elementOf`, `${RDF}reifies`, "http://www.w3.org/2006/rdftm/scope"];

/** Returns a SPARQL expression that is true if the variable is none of the IRIs. */
export const noneOf = (variable, iris) => `${variable} NOT IN (${iris.map((iri) => `<${iri}>`).join(", ")})`;

/** Returns a SPARQL filter that keeps the annotations of a subject and the links to its parents. */
export function withoutMembership(predicate, object) {
  return `FILTER(${noneOf(predicate, MEMBERSHIP)} && !sameTerm(${object}, rtc:Compound))`;
}
