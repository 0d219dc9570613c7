// Knows the prefixes that the editor completes, and that shorten the IRIs of a result.

import { savedQueries, settings } from "./client.js";
import { RDF, RDFS, RTC, XSD } from "./vocabulary.js";

const USUAL = {
  rtc: RTC,
  rdf: RDF,
  rdfs: RDFS,
  xsd: XSD,
  owl: "http://www.w3.org/2002/07/owl#",
  skos: "http://www.w3.org/2004/02/skos/core#",
  prov: "http://www.w3.org/ns/prov#",
  dct: "http://purl.org/dc/terms/",
  dc: "http://purl.org/dc/elements/1.1/",
  foaf: "http://xmlns.com/foaf/0.1/",
  schema: "http://schema.org/",
  np: "http://www.nanopub.org/nschema#",
  rdftm: "http://www.w3.org/2006/rdftm/",
  tm: "http://psi.topicmaps.org/iso13250/model/",
};

/** This matches a comment, an IRI or a string of a query. What stands inside those is not syntax. */
export const COMMENT_IRI_OR_STRING =
  /<[^<>"\s]*>|"""[^]*?"""|'''[^]*?'''|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|\\.|#.*/g;

export const withoutComments = (query) =>
  query.replace(COMMENT_IRI_OR_STRING, (token) => (token.startsWith("#") ? "" : token));

/** Returns the prefixes that a query declares, as pairs of a prefix and a namespace. */
export function declaredIn(query) {
  return [...withoutComments(query).matchAll(/PREFIX\s*([\p{L}\p{N}_.-]*):\s*<([^<>\s]*)>/giu)].map(
    ([, prefix, iri]) => [prefix, iri],
  );
}

export const namespaceOf = (iri) => iri.match(/^.*[/#]/)?.[0] ?? "";

/** Returns a Map of the usual prefixes, those of the saved queries, and those of the proxy's `--prefixes`. */
export async function knownPrefixes() {
  const { prefixes } = await settings().catch(() => ({ prefixes: {} })); // The tree reports a failure to read the settings.
  return new Map([
    ...Object.entries(USUAL),
    ...declaredIn(Object.values(await savedQueries).join("\n")),
    ...Object.entries(prefixes),
  ]);
}

/** Returns the word that a namespace ends in, or the name of its host, if that is short enough to make a prefix. */
function wordFor(namespace) {
  const [, host, path] = namespace.match(/^\w+:\/\/([^/#]+)(.*)/) ?? [];
  if (!host) return undefined;
  const last = path
    .split(/[/#]/)
    .findLast((segment) => /[a-z]/i.test(segment))
    ?.replace(/\.\w+$/, "");
  return (last ?? host.split(".").at(-2))?.match(/^[a-z][a-z0-9-]{0,19}$/i)?.[0].toLowerCase();
}

/** Adds to `prefixes` one for each of the namespaces that has none, made from the namespace's last word. */
export function addPrefixesFor(namespaces, prefixes) {
  const taken = new Set(prefixes.values());
  for (const namespace of namespaces) {
    const word = !taken.has(namespace) && wordFor(namespace);
    if (!word) continue;
    const free = [word, ...[2, 3, 4, 5, 6, 7, 8, 9].map((number) => word + number)].find(
      (prefix) => !prefixes.has(prefix),
    );
    if (free) prefixes.set(free, namespace);
    taken.add(namespace);
  }
}

/**
 * Returns a function from an IRI to its `{ text, prefix, namespace }`. The query's own prefixes come first, then the
 * known ones, and last those made for the other `iris`.
 */
export async function shortenerFor(query, iris) {
  const declared = new Map(declaredIn(query));
  const prefixes = new Map([...declared, ...[...(await knownPrefixes())].filter(([prefix]) => !declared.has(prefix))]);
  // A declared namespace may end in the middle of a segment, as `obo:GO_` does, so it is tried against each IRI.
  const partial = [...prefixes].filter(([, namespace]) => namespace && namespace !== namespaceOf(namespace));
  addPrefixesFor([...new Set(iris.map(namespaceOf))].sort(), prefixes);
  const byNamespace = new Map([...prefixes].reverse().map(([prefix, namespace]) => [namespace, prefix]));
  return (iri) => {
    const stem = namespaceOf(iri);
    const namespace = partial.find(([, start]) => start.length > stem.length && iri.startsWith(start))?.[1] ?? stem;
    const prefix =
      namespace && (namespace !== iri || declared.has(byNamespace.get(namespace)))
        ? byNamespace.get(namespace)
        : undefined;
    return prefix === undefined
      ? { text: iri }
      : { text: `${prefix}:${iri.slice(namespace.length)}`, prefix, namespace };
  };
}
