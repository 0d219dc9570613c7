"""The objects that the front ends of one process, HTTP and SQL, have in common."""

from collections.abc import Callable

from rtc_proxy.answering.answerer import Answerer
from rtc_proxy.answering.monitoring import Monitor, to_logger
from rtc_proxy.answering.saved import SavedFolder
from rtc_proxy.errors import Problem
from rtc_proxy.settings import Settings


class RequestLimiter:
    """Counts the requests that are in progress, and refuses those past `--max-requests`."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.active = 0

    def check(self) -> None:
        """Raises `Problem` if the limit is exceeded. The caller must already have counted its own request."""
        if self.active > self.limit:
            raise Problem(503, f"The limit of {self.limit} requests at once is reached.", {"Retry-After": "1"})


class Service:
    def __init__(self, settings: Settings, write_log: Callable[[list[str]], None] = to_logger) -> None:
        self.settings = settings
        self.saved = SavedFolder(settings.queries)
        self.answerer = Answerer(settings)
        self.monitor = Monitor(write_log)
        self.limiter = RequestLimiter(settings.max_requests)

    async def close(self) -> None:
        self.monitor.flush()
        await self.answerer.close()
