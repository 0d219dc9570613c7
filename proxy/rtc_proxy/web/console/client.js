// Requests to the proxy. Addresses are relative, so that the console works wherever the proxy is mounted.

export const RTC = "PREFIX rtc: <https://w3id.org/rtc#>\n";

export async function request(route, options) {
  const response = await fetch(new URL(route, location.origin + location.pathname), options);
  if (!response.ok) throw new Error((await response.text()) || `Status ${response.status}`);
  return response;
}

export function post(route, fields, options = {}) {
  const headers = { Accept: "application/sparql-results+json, text/turtle" };
  return request(route, { method: "POST", headers, body: new URLSearchParams(fields), ...options });
}

/** Rows from what is stored, without the inferred triples. */
export async function select(query) {
  const response = await post("sparql", { query: RTC + query, infer: "false", elements: "all" });
  return (await response.json()).results.bindings;
}

/** Whether a query can name the term. A blank node can't be, and a lenient store may hold a broken IRI. */
export function isNameable(term) {
  return term.type === "uri" && !/[\u0000-\u0020<>"{}|^`\\]/.test(term.value);
}

export function stringLiteral(text) {
  const escapes = { "\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r" };
  return `"${text.replace(/[\\"\n\r]/g, (character) => escapes[character])}"`;
}
