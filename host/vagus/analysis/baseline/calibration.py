"""Finds what measures are at rest, from the seconds that are offered."""

from collections import defaultdict, deque
from collections.abc import Mapping
from statistics import median
from typing import NamedTuple

from vagus.messages import BaselineFlag

MIN_GOOD_S = 30
START_S = 10  # Good seconds that start the clock. It is also the time that detectors get to lock at the very start.
MAX_START_OUTAGE_S, MAX_OUTAGE_S = 4, 30  # Shorter losses count as time: before the clock has started, and after.
MIN_VALUES = 5  # A measure with fewer, when the others are ready, is calibrated later.
LEARN_EVERY_S = 10  # Measures are means over at least this long, so the seconds between add little.
LEARNING_S = 7200  # A resting value is the mean of all quiet time, and later of about this much of it.
MIN_QUALITY = 0.5  # The mean under which a baseline is flagged as poor.
MAX_MOVING_SHARE, MIN_GOOD_SHARE = 0.25, 0.5


class Rest(NamedTuple):
    """What the heart and the movement say of whether a second shows the person's rest."""

    resting: bool  # It may be calibrated on.
    quiet: bool  # The resting values may move towards it.


CALIBRATING = Rest(resting=True, quiet=False)


class Calibration:
    """A period of rest. It ends after `length_s`, or as soon after as it has `MIN_GOOD_S` of good signal.

    Its clock starts with the first steady run of good seconds, and stands through a long loss of signal.
    """

    def __init__(self, length_s: float) -> None:
        self._length_s = length_s
        self._outage_s = 0
        self._left_s = length_s
        self._good_s = 0
        self._values: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=max_seconds(length_s)))

    def add(self, measures: Mapping[str, float], good: bool) -> dict[str, float] | None:
        """Takes one second, and gives the medians when it is complete."""
        if not good:
            self._outage_s += 1
            return None
        if self._good_s >= START_S:
            self._left_s -= self._outage_s if self._outage_s <= MAX_OUTAGE_S else 0
        elif self._outage_s <= (MAX_START_OUTAGE_S if self._good_s else START_S):
            self._left_s -= self._outage_s
        else:
            self._left_s, self._good_s = self._length_s, 0
            self._values.clear()
        self._left_s -= 1
        self._good_s, self._outage_s = self._good_s + 1, 0
        for name, value in measures.items():
            self._values[name].append(value)
        if self._left_s > 0 or self._good_s < MIN_GOOD_S:
            return None
        return {name: median(values) for name, values in self._values.items() if len(values) >= MIN_VALUES}

    def retract(self, seconds: int) -> None:
        """Takes back the last good seconds, if they ran up to now."""
        if self._outage_s <= MAX_START_OUTAGE_S:
            seconds = min(seconds, self._good_s)
            self._good_s, self._left_s = self._good_s - seconds, self._left_s + seconds
            for values in self._values.values():
                for _ in range(min(seconds, len(values))):
                    values.pop()
        self._outage_s = MAX_OUTAGE_S + 1


class CalibrationTally:
    """How a calibration went, from its first good second on."""

    def __init__(self) -> None:
        self._seconds = self._good_s = self._moving_s = 0
        self._quality = 0.0

    def add(self, quality: float | None, moving: bool) -> None:
        if quality is not None:
            self._good_s += 1
            self._quality += quality
        if self._good_s:
            self._seconds += 1
            self._moving_s += moving

    def flag(self, length_s: float) -> BaselineFlag:
        if self._moving_s > MAX_MOVING_SHARE * self._seconds:  # First, as movement also spoils the signal.
            return "moving"
        scarce = self._good_s < MIN_GOOD_SHARE * length_s
        return "poor_signal" if scarce or self._quality < MIN_QUALITY * self._good_s else "good"


def max_seconds(length_s: float) -> int:
    """No calibration uses more good seconds than this."""
    return int(length_s) + MIN_GOOD_S


class RestingValues:
    """The resting values of an open set of measures. Most are calibrated together, and a latecomer by itself."""

    def __init__(self, length_s: float, values: Mapping[str, float] | None = None) -> None:
        self.values = dict(values or {})
        self._length_s = length_s
        self._first = Calibration(length_s) if values is None else None
        self._late: dict[str, Calibration] = {}
        self._quiet_s = 0
        self._weight_s = length_s if values is None else LEARNING_S / 2  # The time that `values` stand for.

    @property
    def calibrated(self) -> bool:
        return self._first is None

    def advance(self, measures: Mapping[str, float], usable: bool, rest: Rest) -> None:
        self._calibrate(measures, usable and rest.resting)
        if usable and rest.quiet:
            self._quiet_s += 1
            if self._quiet_s % LEARN_EVERY_S == 0:
                share, values = LEARN_EVERY_S / min(self._weight_s + self._quiet_s, LEARNING_S), self.values
                for name in values.keys() & measures.keys():
                    values[name] += share * (measures[name] - values[name])

    def retract(self, seconds: int) -> None:
        """Takes the last seconds out of the first calibration, if that is under way."""
        if self._first:
            self._first.retract(seconds)

    def _calibrate(self, measures: Mapping[str, float], usable: bool) -> None:
        """For the measures that have no resting value yet."""
        if self._first:
            if (found := self._first.add(measures, usable)) is not None:
                self.values, self._first = found, None
            return
        for name in measures:
            if name not in self.values and name not in self._late:
                self._late[name] = Calibration(self._length_s)
        for name, calibration in list(self._late.items()):
            own = {name: measures[name]} if name in measures else {}
            if found := calibration.add(own, usable and bool(own)):
                self.values |= found
                del self._late[name]
