"""Whether the intervals between beats follow no pattern at all.

Breathing, premature beats and missed beats all vary the intervals, but in ways that come again. So the main sign of an
irregular rhythm is novelty: the last three steps between intervals are like no three in the recent past. That is the
idea of sample entropy, taken on steps so that a drifting rate does not hide a pattern. Four lesser terms speak for the
other causes. Their weighted sum is averaged, and compared with two thresholds. See docs/methods/irregularity.md.

A step is the difference of two intervals in 1/1024 of their mean, so the same thresholds serve every heart rate.
"""

from array import array

from vagus_core import const, fixed_point

_TERMS = const(6)  # A constant, novelty, jump, leap, slowness and asymmetry. Arithmetic.
_STEP_UNIT = const(1024)  # Arithmetic.

# Intervals, in ms. Physiology.
_MIN_RR_MS = const(200)  # One outside these is no heart cycle, and counts as a gap.
_MAX_RR_MS = const(3000)
_FAST_RR_MS = const(400)  # Beyond these, the rate tells no more.
_SLOW_RR_MS = const(1200)

# The terms, in steps. Chosen by subject-wise cross-validation.
_HISTORY = const(64)  # Steps that are remembered. A power of two.
_MAX_NOVELTY = const(192)  # Over three steps: 6% each. A larger miss is no more novel.
_JUMP = const(256)  # Steps from here to twice this are more and more often those of a premature or a missed beat.
_LEAP = const(512)  # The same over two beats, as in a burst of false beats,
_MAX_LEAP = const(128)  # up to this much further.
_MAX_ASYMMETRY = const(64)  # A sinus rhythm slows in a few large steps, and speeds up in many small ones.

# Log odds of an irregular rhythm, in 1/4096, for one unit of each term. From `python -m vagus_tools.rhythm`.
WEIGHTS = (-43431, 574, -176, -303, -952, 874)

# The running mean of the log odds, in 1/4096. Chosen by subject-wise cross-validation.
_MEAN_SHIFT = const(5)
_ONSET = const(8192)
_OFFSET = const(-8192)
_FLOOR = const(-49152)  # So that a very steady rhythm does not delay an onset.
_START = const(-8192)  # With little to compare them with, the first steps are all somewhat novel.

# How much it takes to say, and how long that holds. Empirical.
_KNOWN_STEPS = const(16)
_KNOWN_MS = const(20000)
_FORGET_MS = const(30000)  # Without a step.


def _step(from_ms: int, to_ms: int) -> int:
    size = 2 * _STEP_UNIT * abs(to_ms - from_ms) // (to_ms + from_ms)
    return size if to_ms > from_ms else -size


class IrregularityDetector:
    """A detector of irregular rhythm from R-R intervals as measured, before any correction.

    Attributes:
        known: There are enough recent intervals to say.
        irregular: The rhythm is irregular. Never while it is not known.
        terms: What the last step showed, in the order of the weights.
    """

    def __init__(self, weights: "tuple[int, ...]" = WEIGHTS) -> None:
        """Other `weights` are for cross-validation."""
        self.weights = array("i", weights)
        self.terms = array("i", [1] + [0] * (_TERMS - 1))
        self.steps = array("i", [0] * _HISTORY)  # The newest is at `at`.
        self.at = 0
        self.idle_ms = 0  # Since the last step.
        self.reset()

    def reset(self) -> None:
        """Forgets all intervals."""
        for index in range(_HISTORY):
            self.steps[index] = 0
        self.last_ms = 0  # The interval that the next will adjoin, or 0,
        self.before_ms = 0  # and likewise the one before it.
        self.count = 0
        self.seen_ms = 0
        self.log_odds = _START
        self.known = False
        self.irregular = False

    def add(self, rr_ms: int) -> None:
        """Takes the next interval."""
        if not _MIN_RR_MS <= rr_ms <= _MAX_RR_MS:
            self.interrupt(rr_ms)
            return
        if self.last_ms:
            self.measure(rr_ms)
            self.decide(rr_ms)
            self.idle_ms = 0
        else:
            self.interrupt(rr_ms)  # Alone, it tells nothing.
        self.before_ms = self.last_ms
        self.last_ms = rr_ms

    def interrupt(self, gap_ms: int) -> None:
        """Says that the next interval does not adjoin the last, and that `gap_ms` passed. Calls in a row add up."""
        self.last_ms = 0
        self.idle_ms = min(self.idle_ms + max(0, min(gap_ms, _FORGET_MS)), _FORGET_MS)
        if self.idle_ms == _FORGET_MS and self.count:
            self.reset()

    def measure(self, rr_ms: int) -> None:
        step = _step(self.last_ms, rr_ms)
        self.at = (self.at + 1) & (_HISTORY - 1)
        self.steps[self.at] = step
        terms = self.terms
        terms[1] = self.novelty()
        terms[2] = max(0, min(abs(step) - _JUMP, _JUMP))
        terms[3] = max(0, min(abs(_step(self.before_ms, rr_ms)) - _LEAP, _MAX_LEAP)) if self.before_ms else 0
        terms[4] = fixed_point.coarse_log2(max(_FAST_RR_MS, min(rr_ms, _SLOW_RR_MS)))
        terms[4] -= fixed_point.coarse_log2(_FAST_RR_MS)
        terms[5] = max(-_MAX_ASYMMETRY, min(step, _MAX_ASYMMETRY))

    def novelty(self) -> int:
        """The city-block distance from the last three steps to the nearest three before."""
        steps = self.steps
        at = self.at
        third = steps[at]
        second = steps[(at - 1) & (_HISTORY - 1)]
        first = steps[(at - 2) & (_HISTORY - 1)]
        nearest = _MAX_NOVELTY
        for lag in range(1, _HISTORY - 2):
            distance = abs(third - steps[(at - lag) & (_HISTORY - 1)])
            if distance < nearest:
                distance += abs(second - steps[(at - lag - 1) & (_HISTORY - 1)])
                distance += abs(first - steps[(at - lag - 2) & (_HISTORY - 1)])
                nearest = min(nearest, distance)
        return nearest

    def decide(self, rr_ms: int) -> None:
        evidence = 0
        for index in range(_TERMS):
            evidence += self.weights[index] * self.terms[index]
        self.log_odds = max(_FLOOR, self.log_odds + ((evidence - self.log_odds) >> _MEAN_SHIFT))
        self.count = min(self.count + 1, _KNOWN_STEPS)
        self.seen_ms = min(self.seen_ms + rr_ms, _KNOWN_MS)
        self.known = self.count == _KNOWN_STEPS and self.seen_ms == _KNOWN_MS
        self.irregular = self.known and self.log_odds > (_OFFSET if self.irregular else _ONSET)
