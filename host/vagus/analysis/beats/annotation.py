"""Marks missed, extra and ectopic beats, and repairs the intervals that HRV is computed from.

As in Lipponen and Tarvainen's method, the tolerance follows the person's own beat-to-beat variation, so deep
breathing is left alone. Unlike it, this looks only one beat ahead, and only after an early beat.
"""

from collections import deque
from dataclasses import dataclass, field
from statistics import median
from typing import Literal

from vagus.analysis.channels.base import DetectedBeat
from vagus.messages import BeatAnnotation

MIN_RR_MS, MAX_RR_MS = 250, 2500
TOLERANCE = (0.13, 0.30)  # The least and the most, as a share of the typical interval.
SPREADS = 5
MAX_MISSED = 3
FIRST_JUMP = 1.6  # The largest ratio of two neighbours that is believed before anything is typical.
HOLD_S = 2.5  # An early beat waits at most this long for the next.


@dataclass(frozen=True, slots=True)
class NnInterval:
    """One interval of the normal-to-normal (NN) series."""

    t: float  # Its end.
    ms: float
    origin: Literal["measured", "repaired", "imputed"] = "measured"
    us: int = field(init=False, repr=False, compare=False)  # Its length, for sums that must not drift.

    def __post_init__(self) -> None:
        object.__setattr__(self, "us", round(self.ms * 1000))


@dataclass(frozen=True, slots=True)
class AnnotatedBeat:
    """A beat, and what it adds to the normal-to-normal series."""

    beat: DetectedBeat
    rr_ms: float | None = None
    mark: BeatAnnotation | None = None
    interval: NnInterval | None = None


class ArtefactCorrector:
    """The annotator of beats, which also corrects the intervals around those that are not normal."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=9)  # As measured, so that a real change of rate is followed.
        self.typical_ms = 800.0  # Their median.
        self._steps: deque[float] = deque(maxlen=45)
        self._last_t: float | None = None
        self._normal_ms: float | None = None  # The last interval, if it was normal.
        self._early: tuple[DetectedBeat, float] | None = None

    def add(self, beat: DetectedBeat) -> list[AnnotatedBeat]:
        last_t, self._last_t = self._last_t, beat.t
        rr_ms = (beat.t - last_t) * 1000 if beat.follows and last_t is not None else None
        if rr_ms is None or rr_ms > MAX_RR_MS * 1.5:
            self._normal_ms = None
            return [*self.release(), AnnotatedBeat(beat)]
        checked = self._settle(beat, rr_ms) if self._early else self._check(beat, rr_ms)
        if self._recent:
            self._steps.append(abs(rr_ms - self._recent[-1]))
        self._recent.append(rr_ms)
        self.typical_ms = median(self._recent)
        return checked

    def release(self, now_s: float = float("inf")) -> list[AnnotatedBeat]:
        """Gives up on the beat that would have explained an early one."""
        if self._early is None or now_s - self._early[0].t < HOLD_S:
            return []
        (beat, _), self._early, self._normal_ms = self._early, None, None
        return [AnnotatedBeat(beat)]

    def _expectation(self) -> tuple[float, float, float]:
        """The lower and the higher of the typical and the last interval, and the tolerance beyond them."""
        typical = self.typical_ms
        last = self._normal_ms or typical
        spread = SPREADS * median(self._steps) if len(self._steps) >= 8 else typical
        return min(typical, last), max(typical, last), min(max(spread, TOLERANCE[0] * typical), TOLERANCE[1] * typical)

    def _check(self, beat: DetectedBeat, rr_ms: float) -> list[AnnotatedBeat]:
        if len(self._recent) < 3:
            if self._recent and not 1 / FIRST_JUMP < rr_ms / self._recent[-1] < FIRST_JUMP:
                self._normal_ms = None  # It is too soon to tell which of the two is wrong, but they make no pair.
                return [AnnotatedBeat(beat, rr_ms)]
            return [self._normal(beat, rr_ms)]
        low, high, tolerance = self._expectation()
        if rr_ms < low - tolerance:
            self._early = beat, rr_ms
            return []
        # A heart slows much faster than it speeds up, so a late beat gets more room than an early one.
        if rr_ms <= max(high + tolerance, 1.3 * high) or rr_ms <= min(high + 2 * tolerance, 1.5 * high):
            return [self._normal(beat, rr_ms)]
        self._normal_ms = None
        parts = round(2 * rr_ms / (low + high))
        part_ms = rr_ms / max(parts, 1)
        if 2 <= parts <= MAX_MISSED + 1 and low - tolerance <= part_ms <= high + tolerance:
            return [AnnotatedBeat(beat, None, "missed")]  # This leaves a gap, to be filled like any other.
        return [AnnotatedBeat(beat, rr_ms, "ectopic", NnInterval(beat.t, (low + high) / 2, "repaired"))]

    def _settle(self, beat: DetectedBeat, rr_ms: float) -> list[AnnotatedBeat]:
        """Tells what an early beat was from the interval after it."""
        assert self._early is not None
        (early, early_ms), self._early = self._early, None
        low, high, tolerance = self._expectation()
        both_ms, expected_ms = early_ms + rr_ms, self._normal_ms or self.typical_ms
        if low - tolerance <= both_ms <= high + tolerance and abs(both_ms - expected_ms) < abs(rr_ms - expected_ms):
            self._normal_ms = None
            return [
                AnnotatedBeat(early, None, "extra"),
                AnnotatedBeat(beat, None, None, NnInterval(beat.t, both_ms, "repaired")),
            ]
        if rr_ms - early_ms < tolerance:  # No rebound: the heart has sped up.
            return [self._normal(early, early_ms), self._normal(beat, rr_ms)]
        self._normal_ms = None
        # After a full compensatory pause the two share their sum. Otherwise the rhythm was reset.
        each_ms = both_ms / 2 if abs(both_ms / 2 - expected_ms) < tolerance / 2 else expected_ms
        return [
            AnnotatedBeat(early, early_ms, "ectopic", NnInterval(beat.t - both_ms / 2000, each_ms, "repaired")),
            AnnotatedBeat(beat, rr_ms, None, NnInterval(beat.t, each_ms, "repaired")),
        ]

    def _normal(self, beat: DetectedBeat, rr_ms: float) -> AnnotatedBeat:
        self._normal_ms = rr_ms if MIN_RR_MS <= rr_ms <= MAX_RR_MS else None
        return AnnotatedBeat(beat, rr_ms, None, NnInterval(beat.t, rr_ms)) if self._normal_ms else AnnotatedBeat(beat)
