"""Slow, deep breathing, from the large, smooth and regular swings that it gives the intervals.

A cycle runs from one shortest interval to the next. The limits are empirical, set on meditations and on arithmetic.
"""

from vagus_core import const

_TURN_PERCENT = const(6)  # The intervals must come back by this much for a turning point.
_MIN_SWING_PERCENT = const(12)  # Both ways.
_MIN_CYCLE_MS = const(6500)  # About 9 breaths a minute,
_MAX_CYCLE_MS = const(32000)  # down to 2.
_MAX_CYCLE_PERCENT = const(140)  # Of the longer of two cycles in a row, to the shorter.
_MAX_DETOUR_PERCENT = const(170)  # Of the sum of a cycle's steps, to that of a smooth one.
# Blood pressure swings at much the same pace under stress, but seldom so evenly for so long.
_SURE_CYCLES = const(3)
_MAX_CYCLES = const(7)
_MAX_HOLD_MS = const(40000)  # The finding lasts for two more cycles, or this,
_LONG_HOLD_MS = const(80000)  # and for this once there have been `_STEADY_CYCLES`.
_STEADY_CYCLES = const(5)


class SlowBreathingDetector:
    """A count of the cycles in a row that look like deep breaths."""

    def __init__(self) -> None:
        self.hold_ms = 0
        self.cycles = 0
        self.last_cycle_ms = 0
        self.lengthening = True
        self.interrupt()

    def slow(self) -> bool:
        return self.hold_ms > 0

    def advance(self, elapsed_ms: int) -> None:
        """Lets time pass, with beats or without."""
        self.hold_ms = max(self.hold_ms - elapsed_ms, 0)

    def interrupt(self) -> None:
        """Says that the next interval does not follow the last."""
        self.last_ms = self.extreme_ms = self.turn_ms = 0  # The last is the interval at the last turning point.
        self.cycle_ms = _MAX_CYCLE_MS + 1  # Since the last shortest interval. So the first cycle does not count.
        self.since_extreme_ms = 0
        self.path_ms = 0
        self.rise_ms = 0

    def add(self, rr_ms: int) -> None:
        """Takes a normal interval, of up to a minute."""
        if not self.last_ms:
            self.last_ms = self.extreme_ms = self.turn_ms = rr_ms
        self.path_ms = min(self.path_ms + abs(rr_ms - self.last_ms), _MAX_CYCLE_MS)
        self.last_ms = rr_ms
        self.cycle_ms = min(self.cycle_ms + rr_ms, 4 * _MAX_CYCLE_MS)
        self.since_extreme_ms = min(self.since_extreme_ms + rr_ms, 2 * _MAX_CYCLE_MS)
        if self.cycle_ms == 4 * _MAX_CYCLE_MS:
            self.cycles = 0
        if rr_ms > self.extreme_ms if self.lengthening else rr_ms < self.extreme_ms:
            self.extreme_ms = rr_ms
            self.since_extreme_ms = 0
        elif 100 * abs(rr_ms - self.extreme_ms) > _TURN_PERCENT * self.extreme_ms:
            if self.lengthening:
                self.rise_ms = self.extreme_ms - self.turn_ms
            else:
                self.end_cycle()
            self.lengthening = not self.lengthening
            self.turn_ms = self.extreme_ms
            self.extreme_ms = rr_ms
            self.since_extreme_ms = 0

    def end_cycle(self) -> None:
        length_ms = self.cycle_ms - self.since_extreme_ms
        fall_ms = self.turn_ms - self.extreme_ms
        deep = 200 * min(self.rise_ms, fall_ms) >= _MIN_SWING_PERCENT * (self.turn_ms + self.extreme_ms)
        smooth = 100 * self.path_ms < _MAX_DETOUR_PERCENT * (self.rise_ms + fall_ms)
        if deep and smooth and _MIN_CYCLE_MS <= length_ms <= _MAX_CYCLE_MS:
            even = 100 * max(length_ms, self.last_cycle_ms) < _MAX_CYCLE_PERCENT * min(length_ms, self.last_cycle_ms)
            self.cycles = min(self.cycles + 1, _MAX_CYCLES) if even else max(self.cycles - 1, 1)
            if self.cycles >= _SURE_CYCLES:
                hold_ms = _LONG_HOLD_MS if self.cycles >= _STEADY_CYCLES else min(2 * length_ms, _MAX_HOLD_MS)
                self.hold_ms = max(self.hold_ms, hold_ms)
        else:
            self.cycles = max(self.cycles - 2, 0)
        self.last_cycle_ms = length_ms
        self.cycle_ms = self.since_extreme_ms
        self.path_ms = 0
