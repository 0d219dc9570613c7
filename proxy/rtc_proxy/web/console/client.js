// Sends the console's requests to the proxy. Addresses are relative, so that the console works wherever the proxy is
// mounted.

import { RTC } from "./vocabulary.js";

export const RTC_PREFIX = `PREFIX rtc: <${RTC}>\n`;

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

let fetchedSettings;

/** Returns the proxy's `prefixes`, and in `compounds_in` the named graph that holds the compounds, or null. */
export function settings() {
  fetchedSettings ??= json("console/settings.json");
  fetchedSettings.catch(() => (fetchedSettings = undefined));
  return fetchedSettings;
}

/**
 * Runs a SELECT on the stored triples of the graph that holds the compounds, without inference, and returns its rows.
 */
export async function select(query, signal, links = "show") {
  const home = (await settings()).compounds_in;
  const fields = {
    query: RTC_PREFIX + query,
    infer: "false",
    elements: "all",
    links,
    ...(home && { "default-graph-uri": home }),
  };
  const response = await post("sparql", fields, { signal });
  return (await response.json()).results.bindings;
}

/**
 * Returns a function that makes a new abort signal and aborts the previous one, so that only the latest request runs.
 */
export function latestOnly() {
  let running;
  return () => {
    running?.abort();
    return (running = new AbortController()).signal;
  };
}

const json = (route) => request(route).then((response) => response.json());
/**
 * This promise resolves to the proxy's health report. A report with the status 503 is read too, since it has the
 * reason.
 */
export const health = fetch(addressOf("health"))
  .then((response) => response.json())
  .catch(() => ({ status: "the proxy does not answer" }));
export const savedQueries = json("queries").catch(() => ({}));
