"""Takes an update through the passes."""

from rtc_rewriter.context import Context
from rtc_rewriter.errors import Refusal
from rtc_rewriter.syntax import tree as t


def rewrite_update(update: t.Update, ctx: Context) -> t.Update | None:
    raise Refusal("Updates are not supported yet.")
