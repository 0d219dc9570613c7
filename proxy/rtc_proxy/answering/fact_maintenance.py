"""Brings a cached answer up to date with the writes that the proxy has made since it was given."""

import threading
from typing import Any

from cachetools import LRUCache

from rtc_proxy.store.write_clock import WriteClock
from rtc_rewriter.internal import UNKNOWN, Question

_ANSWERS = 64
_WRITES = 2048
_SAME = object()


class FactMaintenance:
    """A write does the same to equal answers about all the IRIs that it doesn't mention.

    So that effect is worked out once. Otherwise a write to one of many compounds would spend longer on the
    writes since that compound's last use than on asking the store again.
    """

    def __init__(self, clock: WriteClock) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._effects: LRUCache[tuple[str, Any], dict[int, Any]] = LRUCache(_ANSWERS)
        """This maps a question without its IRI, and an answer, to what each write leaves of that answer."""

    def after_writes(self, question: Question[Any], answer: Any, numbers: range) -> Any:
        """Returns the answer after the writes with these numbers, or `UNKNOWN`. Any thread may call it."""
        name = question.about[0].value if question.about else None
        effects = None
        for number in numbers:
            if (change := self._clock.change(number)) is None:
                return UNKNOWN
            if name is None or name in change.iris:
                after = question.after_write(answer, change)
            else:
                if effects is None:
                    effects = self._effects_on(question.text.replace(f"<{name}>", "<>"), answer)
                if number not in effects:
                    after = question.after_write(answer, change)
                    effects[number] = _SAME if after == answer else after
                after = effects[number]
            if after is UNKNOWN:
                return UNKNOWN
            if after is not _SAME and after is not answer:
                answer, effects = after, None
        return answer

    def _effects_on(self, asked: str, answer: Any) -> dict[int, Any]:
        with self._lock:
            effects = self._effects.get((asked, answer))
            if effects is None or len(effects) > _WRITES:
                effects = self._effects[asked, answer] = {}
            return effects
