"""Gives freed memory back to the system.

glibc keeps what a gap's fit or a backlog once needed, in each thread's own heap, so resident memory would step up with
every larger burst. Other C libraries lack these calls, and are left as they are.
"""

import ctypes
import sys
from math import inf

TRIM_EVERY_S = 60.0
M_TRIM_THRESHOLD, KEPT_BYTES = -1, 512 * 1024  # Setting it also stops glibc from raising it by itself.


class HeapTrimmer:
    """The timer that calls `malloc_trim`."""

    def __init__(self) -> None:
        self._libc = ctypes.CDLL(None) if sys.platform == "linux" else None
        self._trimmed_at = -inf
        if mallopt := getattr(self._libc, "mallopt", None):
            mallopt(M_TRIM_THRESHOLD, KEPT_BYTES)

    def tick(self, now: float) -> None:
        if now - self._trimmed_at >= TRIM_EVERY_S and (trim := getattr(self._libc, "malloc_trim", None)):
            self._trimmed_at = now
            trim(ctypes.c_size_t(0))
