// Sends the console's requests to the proxy. Addresses are relative, so that the console works wherever the proxy is mounted.

export const RTC = "PREFIX rtc: <https://w3id.org/rtc#>\n";

export const addressOf = (route) => new URL(route, location.origin + location.pathname);

export async function request(route, options) {
  const response = await fetch(addressOf(route), options);
  if (!response.ok) throw new Error((await response.text()) || `Status ${response.status}`);
  return response;
}

export function post(route, fields, options = {}) {
  const headers = { Accept: "application/sparql-results+json, text/turtle" };
  return request(route, { method: "POST", headers, body: new URLSearchParams(fields), ...options });
}

let settings;

/** Returns the IRI of the named graph that holds the compounds, or null if the default graph does. */
export async function homeGraph() {
  settings ??= json("console/settings.json");
  settings.catch(() => (settings = undefined));
  return (await settings).compounds_in;
}

/** Runs a SELECT on the stored triples of the graph that holds the compounds, without inference, and returns its rows. */
export async function select(query, signal) {
  const home = await homeGraph();
  const fields = { query: RTC + query, infer: "false", elements: "all", links: "show", ...(home && { "default-graph-uri": home }) };
  const response = await post("sparql", fields, { signal });
  return (await response.json()).results.bindings;
}

/** Returns a function that makes a new abort signal and aborts the previous one, so that only the latest request runs. */
export function latestOnly() {
  let running;
  return () => {
    running?.abort();
    return (running = new AbortController()).signal;
  };
}

const json = (route) => request(route).then((response) => response.json());
/** This promise resolves to the proxy's health report, or to null if the store doesn't answer. */
export const health = json("health").catch(() => null);
export const savedQueries = json("queries").catch(() => ({}));
