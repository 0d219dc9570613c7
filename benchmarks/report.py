"""Puts measurements into the docs, between `<!-- NAME -->` and `<!-- end -->`."""

import math
import re
from collections.abc import Iterable, Sequence
from statistics import geometric_mean
from typing import Any
from xml.sax.saxutils import escape

from tests.support.outside import ROOT

_STORES = {"embedded": "embedded", "oxigraph-0.5": "Oxigraph", "tdb2": "Fuseki, TDB2", "graphdb": "GraphDB"}
_SETUPS = {
    "index": "the index",
    "index, writes": "the index, a write before each read",
    "index, unasserted": "the index, one element in eight unasserted",
    "index, publications": "the index, queries on publications",
    "sole writer": "`--sole-writer`",
    "watch": "`--watch`",
    "watch, writes": "`--watch`, a write before each read",
    "watch, direct writes": "`--watch`, a direct write every ten seconds",
    "default": "no option",
}
_COLOURS = ("#56b4e9", "#0b5cad")
Rows = list[dict[str, Any]]
Times = dict[str, list[float]]


def replace_part(page: str, name: str, text: str) -> str:
    path = ROOT / "docs" / page
    marked = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    new, found = marked.subn(lambda match: match[1] + text + match[2], path.read_text("utf-8"))
    assert found == 1, f"{page} has no part {name}"
    path.write_text(new, "utf-8")
    return text


def _table(head: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> str:
    rule = ["---"] * labels + ["---:"] * (len(head) - labels)
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in (head, rule, *rows))


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}" if value >= 1 else f"{value:.2g}"


def _ratio(times: Times) -> float:
    return geometric_mean(proxy / graphs for graphs, proxy in times.values())


def _summary(times: Times) -> str:
    return f"{_number(_ratio(times))} ({_number(max(proxy / graphs for graphs, proxy in times.values()))})"


def _by_setup(rows: Rows) -> dict[tuple[str, str], list[Times]]:
    """For each store and set-up, its times at each size."""
    return {
        (engine, setup): found
        for engine in _STORES
        for setup in _SETUPS
        if (found := [x["queries"][setup] for x in rows if x["engine"] == engine and setup in x["queries"]])
    }


def _ratios(rows: Rows) -> str:
    sizes = [f"{size:,} elements" for size in dict.fromkeys(row["elements"] for row in rows)]
    cells = [
        [_STORES[engine], _SETUPS[setup], *map(_summary, times)]
        for (engine, setup), times in _by_setup(rows).items()
    ]
    return _table(["store", "configuration", *sizes], cells, labels=2)


def _loading(rows: Rows) -> str:
    times = ("load_s", "index_s", "verify_s", "repair_s")
    cells = [
        [_STORES[engine], f"{x['elements']:,}", *[_number(x[name]) if x[name] else "" for name in times]]
        for engine in _STORES
        for x in rows
        if x["engine"] == engine
    ]
    return _table(["seconds", "elements", "`load`", "`index build`", "`index verify`", "repair"], cells)


def details(rows: Rows) -> str:
    """Every query's own times."""
    cells = [
        [row["engine"], setup, name, f"{graphs:.2f}", f"{proxy:.2f}", _number(proxy / graphs)]
        for row in rows
        for setup, times in row["queries"].items()
        for name, (graphs, proxy) in times.items()
    ]
    head = ["store", "configuration", "query", "named graphs, ms", "proxy, ms", "ratio"]
    return "\n".join([_table(head, cells, labels=3), _ratios(rows), _loading(rows)])


def _chart(rows: Rows) -> str:
    def x(ratio: float) -> float:
        return 390 + 100 * math.log10(2 * ratio)

    setups = _by_setup(rows)
    sizes = list(dict.fromkeys(row["elements"] for row in rows))
    height = 80 + 34 * len(setups)
    parts = [
        f'<rect width="800" height="{height}" fill="#fff"/>',
        '<text x="10" y="20" font-weight="600">Time relative to real named graphs (log scale)</text>',
    ]
    for number, (size, colour) in enumerate(zip(sizes, _COLOURS, strict=True)):
        parts.append(f'<rect x="{450 + 170 * number}" y="9" width="13" height="13" fill="{colour}"/>')
        parts.append(f'<text x="{468 + 170 * number}" y="20">{size:,} elements</text>')
    for ratio in (1, 10, 100, 1000):
        parts.append(f'<path d="M{x(ratio):.0f} 34V{height - 30}" stroke="#bbb"/>')
        parts.append(f'<text x="{x(ratio):.0f}" y="{height - 14}" text-anchor="middle">{ratio:,}</text>')
    for number, ((engine, setup), times) in enumerate(setups.items()):
        top, label = 42 + 34 * number, f"{_STORES[engine]}: {_SETUPS[setup].replace('`', '')}"
        parts.append(f'<text x="10" y="{top + 17}">{escape(label)}</text>')
        for line, (ratio, colour) in enumerate(zip(map(_ratio, times), _COLOURS, strict=True)):
            y, end = top + 14 * line, max(x(ratio), 392)
            parts.append(f'<rect x="390" y="{y}" width="{end - 390:.0f}" height="12" fill="{colour}"/>')
            parts.append(f'<text x="{end + 5:.0f}" y="{y + 11}" font-size="12">{_number(ratio)}</text>')
    frame = f'viewBox="0 0 800 {height}" font-family="sans-serif" font-size="13"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>', *parts, "</svg>\n"])


def _throughput(peers: dict[str, dict[str, float]]) -> str:
    rows = [[who, f"{x['ms']:.2f}", _number(x["rate"])] for who, x in peers.items()]
    return _table(["", "one request, ms", "requests a second"], rows)


def _clients(queries: dict[str, dict[str, float]]) -> str:
    rows = []
    for name, times in queries.items():
        own, *others = times.values()
        rows.append([name, f"{own:.2f}", *[f"{ms:.2f} ({1 - own / ms:.0%})" for ms in others]])
    return _table(["ms", *next(iter(queries.values()))], rows)


def _sql(cases: dict[str, list[float]]) -> str:
    rows = [
        [name, *map(_number, (count, sparql, sql, sql / sparql, memory))]
        for name, (count, sparql, sql, memory) in cases.items()
    ]
    return _table(["", "rows", "SPARQL, ms", "SQL, ms", "ratio", "proxy's memory afterwards, MB"], rows)


def _dashboards(measured: dict[str, dict[str, list[float]]]) -> str:
    cases = [
        [name, f"{count:,}", *map(_number, (sparql, sql, sql / sparql, again)), f"{again / first:.2f}"]
        for name, (count, sparql, sql, first, again) in measured["cases"].items()
    ]
    panels = [[name, _number(ms)] for name, (ms,) in measured["panels"].items()]
    headings = ["", "rows", "SPARQL, ms", "SQL, ms", "ratio", "repeated, ms", "repeated ÷ first run"]
    return f"{_table(headings, cases)}\n{_table(['statements that read all of `elements`', 'ms'], panels)}"


def _others(x: dict[str, Any]) -> str:
    ours, theirs = x["rewriting"]["new shape"]
    known, loading = x["rewriting"]["known shape, new constants"][0], x["loading"]
    rows = [
        [
            "rewriting a query with a new structure, and only parsing it with rdflib",
            f"{_number(ours)} and {_number(theirs)} ms",
        ],
        ["rewriting a query from a template, with new constants", f"{_number(known)} ms"],
        [
            "refreshing the catalog with 100,000 sub-compounds, at 100,000 and 1,000,000 elements",
            " and ".join(map(_number, x["catalog"].values())) + " ms",
        ],
        [
            f"growth of the proxy's memory while a slow client reads {x['memory']['result_mb']:,.0f} MB",
            f"{_number(x['memory']['growth_mb'])} MB",
        ],
        [
            "`load --into` of 1,000,000 triples, and the store's own upload of the same elements",
            f"{_number(loading['load_s'])} and {_number(loading['store_s'])} s",
        ],
        [
            "peak memory of `load --into`, for 100,000 and 1,000,000 triples",
            f"{loading['memory_mb_100000']:.0f} and {loading['memory_mb_1000000']:.0f} MB",
        ],
        [
            "`INSERT DATA` of 1,000 and 10,000 elements",
            " and ".join(map(_number, x["inserting"].values())) + " s",
        ],
        ["from starting `serve ItalianOpera.ltm` to the first answer", f"{_number(x['opera'])} s"],
    ]
    return _table(["measurement", "result"], rows)


def _shapes(shapes: dict[str, Times], first_seen: dict[str, list[float]]) -> str:
    stored = _table(
        ["data, with 20,000 compounds", "ratio"], [[name, _summary(x)] for name, x in shapes.items()]
    )
    rows = [[name, *map(_number, figures)] for name, figures in first_seen.items()]
    headings = [
        "query and its length",
        "named graphs, ms",
        "proxy, ms",
        "ratio",
        "added time for each character, µs",
    ]
    return f"{stored}\n{_table(headings, rows)}"


def _writes(measured: dict[str, Any]) -> str:
    def both(pair: list[float]) -> str:
        return f"{_number(pair[1])} ({_number(pair[1] / pair[0])})"

    small = [
        [_STORES[x], *map(both, times.values()), _number(_ratio(times))]
        for x, times in measured["small"].items()
    ]
    kinds = measured["small"]["embedded"]
    long = [[name, both(pair), both(measured["longer"][name])] for name, pair in measured["long"].items()]
    first = [
        [
            "embedded: from a file of 100,000 elements to the first indexed answer",
            *map(both, measured["first answer"]),
        ]
    ]
    return "\n".join(
        [
            _table(["ms", *kinds, "mean ratio"], small),
            _table(["seconds", "at the stated size", "at ten times that size"], [*long, *first]),
        ]
    )


def _migration(measured: dict[str, dict[str, list[float]]]) -> str:
    def row(figures: dict[str, list[float]]) -> list[str]:
        load, ways = figures["load"][0], [figures[x][0] for x in ("to compounds", "to graphs")]
        times = [_number(load), *[f"{_number(x)} ({_number(x / load)})" for x in ways]]
        return [*times, *[_number(figures[x][0]) for x in ("load as graphs", "export")]]

    headings = [
        "seconds",
        "`load` as compounds",
        "`migrate` to compounds",
        "`migrate` to graphs",
        "`load` as graphs",
        "`export`",
    ]
    return _table(headings, [[store, *row(figures)] for store, figures in measured.items()])


def _console(screens: dict[str, list[float]]) -> str:
    rows = [[name, *map(_number, (small, large, large / small))] for name, (small, large) in screens.items()]
    return _table(["seconds", "1,000 compounds", "100,000 compounds", "ratio"], rows)


def write(name: str, measured: Any) -> str:
    if name == "programs":
        shapes = replace_part("performance.md", "shapes", _shapes(measured["shapes"], measured["first seen"]))
        return shapes + replace_part("performance.md", "writes", _writes(measured["writes"]))
    if name != "queries":
        tables = {
            "throughput": _throughput,
            "clients": _clients,
            "sql": _sql,
            "dashboards": _dashboards,
            "migration": _migration,
            "console": _console,
            "others": _others,
        }
        return replace_part("performance.md", name, tables[name](measured))
    (ROOT / "docs" / "performance.svg").write_text(_chart(measured), "utf-8")
    replace_part("performance.md", "queries", _ratios(measured))
    replace_part("performance.md", "loading", _loading(measured))
    return details(measured)
