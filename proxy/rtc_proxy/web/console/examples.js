// Holds the example queries of the editor's menu.

import { RTC_PREFIX } from "./client.js";

export const FIRST_EXAMPLE = `SELECT ?compound (COUNT(*) AS ?triples) WHERE {
  COMPOUND ?compound { ?s ?p ?o }
}
GROUP BY ?compound
ORDER BY DESC(?triples)
LIMIT 100`;

/** Returns the examples by name. `home` is the named graph that holds the compounds and their annotations, or null. */
export const examples = (home) => ({
  "Compounds by size": FIRST_EXAMPLE,
  "Triples with their provenance": `${RTC_PREFIX}
SELECT * ${home ? `FROM <${home}> ` : ""}WHERE {
  COMPOUND DIRECT ?compound { ?s ?p ?o }
  ?compound ?annotation ?value .
  FILTER(?annotation NOT IN (rtc:elements, rtc:subCompoundOf) && ?value != rtc:Compound)
}
LIMIT 100`,
  "Unasserted elements": `SELECT * WHERE {
  COMPOUND UNASSERTED DIRECT ?compound { ?s ?p ?o }
}
LIMIT 100`,
});
