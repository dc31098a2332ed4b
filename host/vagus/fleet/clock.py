"""Tells a gateway's live messages from its backlog, whatever its clock says.

A message's lag is its arrival less its `time`: the clock's error plus the delay. One message cannot tell the two
apart, but a series can. A wrong clock keeps its lag, while a backlog comes faster than it was made, so its lag falls.
"""

from vagus.sinks.mqtt.outbox import LATE_S

JITTER_S = 1.0
MAX_SLEW = 0.001  # Seconds a second that a clock may drift: twice what NTP does at most.

# How long a new lag must hold before it is believed.
HOLD_AGREEING_S = 2.0  # The gateway's clock agrees with ours.
HOLD_SKEWED_S = 10.0
HOLD_SLOWER_S = 60.0  # The lag has grown, as it also does on a congested link.


class GatewayClock:
    """An estimate of one gateway's clock against ours."""

    __slots__ = ("_candidate", "_corrected_at", "_since", "lag_s")

    def __init__(self) -> None:
        self.lag_s: float | None = None  # Of a message that is not delayed.
        self._corrected_at = 0.0
        self._candidate: float | None = None
        self._since = 0.0

    def place(self, sent: float, now: float) -> float | None:
        """When a message was sent, on our clock. `None` unless it is known to be live. Times are UTC seconds."""
        lag_s = now - sent
        if self.lag_s is None or not _fits(lag_s, self.lag_s):
            if not self._has_held(lag_s, now):
                return None
            self.lag_s, self._corrected_at = lag_s, now
        step_s = MAX_SLEW * (now - self._corrected_at)
        self.lag_s += max(-step_s, min(step_s, lag_s - self.lag_s))
        self._corrected_at, self._candidate = now, None
        return min(now, sent + self.lag_s)

    def _has_held(self, lag_s: float, now: float) -> bool:
        if self._candidate is None or not _fits(lag_s, self._candidate):
            self._candidate, self._since = lag_s, now
        if abs(lag_s) <= JITTER_S:
            return now - self._since >= HOLD_AGREEING_S
        return now - self._since >= (HOLD_SLOWER_S if self.lag_s is not None and lag_s > self.lag_s else HOLD_SKEWED_S)


def _fits(lag_s: float, usual_s: float) -> bool:
    return -JITTER_S <= lag_s - usual_s <= LATE_S
