"""Puts measurements into the docs, between `<!-- NAME -->` and `<!-- end -->`."""

import math
import re
from collections.abc import Iterable, Sequence
from statistics import geometric_mean
from typing import Any
from xml.sax.saxutils import escape

from benchmarks.workload import QUERIES
from tests.support import stores
from tests.support.outside import ROOT

_COMPOUND = [query.name for query in QUERIES if query.by_hand]
_WAYS = {
    "graphs": "named graphs",
    "sole_writer": "proxy, --sole-writer",
    "default": "proxy",
    "by_hand": "by hand",
}
_COLOURS = {"graphs": "#6b7280", "sole_writer": "#0b5cad", "default": "#56b4e9", "by_hand": "#d55e00"}
Rows = list[dict[str, Any]]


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


def _ms(timing: dict[str, Any], right: str) -> str:
    if timing["answer"] is None:
        return f">{_number(timing['ms'])}"
    return _number(timing["ms"]) + " (wrong)" * (timing["answer"] != right)


def _mean(rows: Rows, way: str) -> float:
    return geometric_mean(row[way]["ms"] for row in rows if row["query"] in _COMPOUND)


def _select(rows: Rows, engine: str, size: int, unasserted: bool | None = None) -> Rows:
    rows = [row for row in rows if (row["engine"], row["data"]["elements"]) == (engine, size)]
    return [row for row in rows if unasserted in (None, row["data"]["unasserted"])]


def _summary(rows: Rows, engine: str, size: int) -> list[object]:
    own = _select(rows, engine, size)
    plain = [row for row in own if row["query"] == "all about one node"]
    hop = max(0.3, min(row["default"]["ms"] - row["by_hand"]["ms"] for row in plain))
    rivals = [
        row for row in own if row["query"] in _COMPOUND and row["by_hand"]["answer"] == row["graphs"]["answer"]
    ]
    worst = max(rivals, key=lambda row: (row["default"]["ms"] - hop) / row["by_hand"]["ms"], default=None)
    at_least = "≥" * any(row["by_hand"]["answer"] is None for row in own)
    return [
        stores.title(engine),
        f"{size:,}",
        _number(_mean(own, "sole_writer") / _mean(own, "graphs")),
        *[at_least + _number(_mean(own, "by_hand") / _mean(own, way)) for way in ("sole_writer", "default")],
        f"{_number((worst['default']['ms'] - hop) / worst['by_hand']['ms'])}, {worst['query']}"
        if worst
        else "",
    ]


def _queries(rows: Rows) -> str:
    engines = list(dict.fromkeys(row["engine"] for row in rows))
    small, large = sorted({row["data"]["elements"] for row in rows})
    head = [
        "store",
        "elements",
        "times slower than named graphs, sole writer",
        "times faster than by hand, sole writer",
    ]
    head += ["the same, default mode", "most times slower than by hand, default mode, less the hop"]
    text = _table(head, [_summary(rows, engine, size) for engine in engines for size in (small, large)])

    def growth(engine: str, query: str, way: str) -> str:
        few, many = (
            [row for row in _select(rows, engine, size) if row["query"] == query] for size in (small, large)
        )
        return _number(_mean(many, way) / _mean(few, way))

    scaling = [
        ("join in a leaf", "default"),
        ("join in a leaf", "sole_writer"),
        ("one subject in the root", "sole_writer"),
    ]
    text += "\nWith ten times the data, the time is multiplied by:\n\n" + _table(
        ["store", "leaf join, default mode", "leaf join, sole writer", "one subject, sole writer"],
        [[stores.title(engine), *[growth(engine, *each) for each in scaling]] for engine in engines],
    )
    for engine in engines:
        own = _select(rows, engine, large, unasserted=True)
        cells = [[row["query"], *[_ms(row[way], row["graphs"]["answer"]) for way in _WAYS]] for row in own]
        text += f"\n{stores.title(engine)}, {large:,} elements, some unasserted, in ms:\n\n"
        text += _table(["query", *_WAYS.values()], cells)
    (ROOT / "docs" / "performance.svg").write_text(_chart(rows, engines, large), "utf-8")
    return text


def _chart(rows: Rows, engines: list[str], size: int) -> str:
    def x(ms: float) -> float:
        return 150 + 130 * math.log10(ms)

    height = 70 + 92 * len(engines)
    title = f"Geometric mean of {len(_COMPOUND)} compound queries on {size:,} elements, in ms (log scale)"
    parts = [
        f'<rect width="760" height="{height}" fill="#fff"/><text x="10" y="20" font-weight="600">{title}</text>'
    ]
    for power in range(5):
        parts.append(f'<path d="M{x(10**power):.0f} 34V{height - 26}" stroke="#ddd"/>')
        parts.append(
            f'<text x="{x(10**power):.0f}" y="{height - 10}" text-anchor="middle">{10**power:,}</text>'
        )
    for number, engine in enumerate(engines):
        top, own = 40 + 92 * number, _select(rows, engine, size)
        parts.append(f'<text x="10" y="{top + 40}">{escape(stores.title(engine))}</text>')
        for line, (way, label) in enumerate(_WAYS.items()):
            mean, y = _mean(own, way), top + 19 * line
            at_least = "≥" * any(row[way]["answer"] is None for row in own)
            end = max(x(mean), 152)
            parts.append(f'<rect x="150" y="{y}" width="{end - 150:.0f}" height="15" fill="{_COLOURS[way]}"/>')
            parts.append(f'<text x="{end + 6:.0f}" y="{y + 12}">{at_least}{_number(mean)}, {label}</text>')
    frame = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 760 '
        f'{height}" font-family="sans-serif" font-size="13">'
    )
    return "\n".join([frame, *parts, "</svg>\n"])


def _throughput(rates: dict[str, dict[str, float]]) -> str:
    order = ("rtc-proxy", "bare forwarder", "nginx")
    return _table(
        ["requests a second", *order, "rtc-proxy's share of the forwarder's"],
        [
            [kind, *[_number(x[who]) for who in order], f"{x[order[0]] / x[order[1]]:.0%}"]
            for kind, x in rates.items()
        ],
    )


def _rewriting(times: dict[str, list[float]]) -> str:
    rows = [
        [kind, _number(ours), _number(theirs), _number(theirs / ours)] for kind, (ours, theirs) in times.items()
    ]
    return _table(["", "rtc-proxy, ms", "`parseQuery` alone, ms", "times faster"], rows)


def _writes(engines: dict[str, dict[str, float]]) -> str:
    head = ["store", "`load --into`, 1,000,000 triples, s", "the store alone, s", "ratio"]
    head += ["peak MB for 100,000 and 1,000,000", "`INSERT DATA` of 1,000 and 10,000, s"]
    rows = [
        [
            *(
                stores.title(engine),
                _number(x["load_s"]),
                _number(x["store_s"]),
                _number(x["load_s"] / x["store_s"]),
            ),
            f"{x['memory_mb_100000']:.0f}, {x['memory_mb_1000000']:.0f}",
            f"{x['1000']:.2f}, {x['10000']:.2f}",
        ]
        for engine, x in engines.items()
    ]
    return _table(head, rows)


_PARTS = {
    "queries": _queries,
    "throughput": _throughput,
    "rewriting": _rewriting,
    "writes": _writes,
    "memory": lambda x: (
        f"For a result of {x['result_mb']:,.0f} MB, the proxy grew by {x['growth_mb']:.1f} MB.\n"
    ),
    "opera": lambda x: f"`rtc-proxy serve ItalianOpera.ltm` gave its first answer after {x:.1f} s.\n",
    "catalog": lambda x: _table(
        ["elements", "a refresh, ms"], [[f"{int(n):,}", _number(ms)] for n, ms in x.items()]
    ),
    "unused": lambda x: _table(
        ["store", "query", "times slower"], [[stores.title(e), name, f"{ratio:.2f}"] for e, name, ratio in x], 2
    ),
}


def write(name: str, measured: Any) -> str:
    return replace_part("performance.md", name, _PARTS[name](measured))
