// Builds the page's elements. Data only ever becomes text nodes and plain attributes, never markup or links.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function shortName(iri) {
  return iri.match(/[^/#]+$/)?.[0] ?? iri;
}

function text(term, short) {
  if (term.type === "uri") return short ? shortName(term.value) : term.value;
  if (term.type === "bnode") return `_:${term.value}`;
  if (term.type !== "triple") return term.value + (term["xml:lang"] ? ` @${term["xml:lang"]}` : "");
  const { subject, predicate, object } = term.value;
  return `<< ${[subject, predicate, object].map((part) => text(part, short)).join(" ")} >>`;
}

export function termNode(term, short = true) {
  if (!term) return "";
  return element("span", { className: term.type, title: term.datatype ?? text(term, false) }, text(term, short));
}

export function table(headings, rows) {
  const head = element("tr", {}, ...headings.map((heading) => element("th", {}, heading)));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows.map(tableRow)));
}

export function tableRow(cells) {
  return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
}

export function errorNode(error) {
  return element("pre", { className: "error" }, error.message);
}

/** Shows `fetchPage(limit, offset)` a page at a time, with a button for the next while there is one. */
export async function paged(container, size, fetchPage, show, offset = 0) {
  try {
    const rows = await fetchPage(size + 1, offset);
    await show(rows.slice(0, size), offset);
    if (rows.length <= size) return;
    const more = element("button", {}, "Show more");
    more.onclick = () => {
      more.remove();
      paged(container, size, fetchPage, show, offset + size);
    };
    container.append(more);
  } catch (error) {
    container.append(errorNode(error));
  }
}
