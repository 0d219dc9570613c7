"""Writes Jena's counted paths in standard SPARQL. Like a sequence, such a path gives a row for each route.

:p{1,2}  →  :p | :p/:p
"""

import re

from rtc_rewriter.context import Context
from rtc_rewriter.errors import Refusal
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.walk import walk

_BOUNDED = re.compile(r"\{(?:(\d{0,9}),)?(\d{1,9})\}")
_NO_STEP = t.Repeat(v.NOTHING, "?")


def is_counted(path: t.Repeat) -> bool:
    return path.modifier not in ("?", "*", "+", "DISTINCT")


def spelled_out(path: t.Repeat, ctx: Context) -> t.Path:
    if path.modifier == "MULTI" and not any(isinstance(node, t.Repeat) for node in walk(path.path)):
        return path.path
    bounds = _BOUNDED.fullmatch(path.modifier)
    if bounds is None:
        raise Refusal(
            f"Over elements and inferred triples, a path with {path.modifier} has no exact form. "
            "Use * or +, or a count with an upper limit."
        )
    most = int(bounds[2])
    least = most if bounds[1] is None else int(bounds[1] or 0)
    if least > most:
        raise Refusal(f"The count {path.modifier} of a path starts above its end.")
    ctx.spend((least + most) * (most - least + 1) // 2)
    return t.Alternative(
        tuple([t.Sequence((path.path,) * n) if n else _NO_STEP for n in range(least, most + 1)])
    )
