"""Lets a baseline follow slow change."""

from collections import defaultdict
from collections.abc import Mapping
from math import exp
from statistics import median

BLOCK_S = 1800  # A block's median ignores an episode of under a quarter of an hour.
EVERY_S = 10  # Measures are means over at least this long, so the seconds between add little.
MIN_VALUES = BLOCK_S // EVERY_S // 4
AWAKE_TIME_CONSTANT_S = 6 * 3600
ASLEEP_TIME_CONSTANT_S = 72 * 3600  # Not endless, so that a baseline taken too high does come down.


class DriftTracker:
    """A block of still seconds. When it is full, each resting value moves a little towards its median."""

    def __init__(self) -> None:
        self._seconds = self._awake_s = 0
        self._values: dict[str, list[float]] = defaultdict(list)

    def add(self, measures: Mapping[str, float], resting: Mapping[str, float], awake: bool) -> dict[str, float]:
        """Takes one second, and gives the resting values that move."""
        self._seconds += 1
        self._awake_s += awake
        if self._seconds % EVERY_S == 0:
            for name, value in measures.items():
                self._values[name].append(value)
        if self._seconds < BLOCK_S:
            return {}
        time_constant_s = AWAKE_TIME_CONSTANT_S if self._awake_s > BLOCK_S / 2 else ASLEEP_TIME_CONSTANT_S
        share = 1 - exp(-BLOCK_S / time_constant_s)
        moved = {
            name: resting[name] + share * (median(values) - resting[name])
            for name, values in self._values.items()
            if name in resting and len(values) >= MIN_VALUES
        }
        self._seconds = self._awake_s = 0
        self._values.clear()
        return moved
