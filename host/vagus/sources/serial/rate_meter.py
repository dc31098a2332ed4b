"""Compares the pace at which samples arrive with the rate that was stated for them."""

WINDOW_S = 10.0
PAUSE_S = 2.0
TOLERANCE = 0.05


class RateMeter:
    """A meter of the rate at which samples really arrive."""

    def __init__(self, stated_hz: float) -> None:
        self._stated_hz = stated_hz
        self._start_s = self._last_s = float("-inf")
        self._count = 0
        self._previous_error = 0.0

    def add(self, count: int, now_s: float) -> float | None:
        """Notes that samples arrived. Returns the measured rate in Hz when that is far from the stated one."""
        if not count:
            return None
        paused = now_s - self._last_s > PAUSE_S + 1 / self._stated_hz
        self._last_s = now_s
        if paused:
            self._start_s, self._count, self._previous_error = now_s, 0, 0.0
            return None
        self._count += count
        if now_s - self._start_s < WINDOW_S:
            return None
        measured_hz = self._count / (now_s - self._start_s)
        previous, error = self._previous_error, measured_hz / self._stated_hz - 1
        self._start_s, self._count, self._previous_error = now_s, 0, error
        # USB delivers in lumps. A late lump makes one window slow and the next fast, but never two alike.
        return measured_hz if min(previous, error) > TOLERANCE or max(previous, error) < -TOLERANCE else None
