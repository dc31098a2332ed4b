"""Log lines that others can cause, kept from filling the log."""

import logging
from math import inf
from threading import Lock
from time import monotonic

MAX_LINES, PERIOD_S = 10, 600.0


class ThrottledLog:
    """A log that takes at most `MAX_LINES` in each period. It may be used from any thread."""

    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._lock = Lock()
        self._until = -inf
        self._count = 0

    def write(self, level: int, line: str) -> bool:
        """Says whether the line was logged."""
        with self._lock:
            if (now := monotonic()) >= self._until:
                self._until, self._count = now + PERIOD_S, 0
            self._count += 1
            count = self._count
        if count <= MAX_LINES:
            self._log.log(level, "%s%s", line, " (no more of these are logged for now)" if count == MAX_LINES else "")
        return count <= MAX_LINES
