"""Whether the R-R intervals that a sensor sends are those of a heart, one for each beat.

Each fault has a sequential test: every interval adds evidence or takes some away, the fault is declared at a threshold,
and it stands until the evidence is gone. docs/methods/intervals.md has the figures.
"""

from array import array

from vagus_core import const, fixed_point
from vagus_core.beats import MAX_QUALITY

_HISTORY = const(16)  # Intervals or steps that are remembered. A power of two. Empirical.
_LONGEST_MS = const(60000)  # Any longer interval counts as this, which keeps products small. Arithmetic.
_MAX_COUNT = const(1000)  # Counts stop here, past every length that matters. Arithmetic.
_RESTART_GAP_MS = const(30000)  # After this the strap may have been taken off and put on again. Empirical.

# Intervals, in ms. Physiology.
_MIN_RR_MS = const(260)  # 230 bpm.
_REFRACTORY_MS = const(300)  # The AV node hardly conducts sooner, except in a steady tachycardia.
_VERY_SHORT_MS = const(340)  # Rare even in the fastest irregular rhythms,
_SHORT_MS = const(430)  # which lie mostly below this.
_SWAYING_MS = const(600)  # From here on, breathing sways the intervals widely.
_SLOW_LIMIT_MS = const(2000)  # 30 bpm, where sensors clip.
_MAX_RR_MS = const(2400)  # 25 bpm.
_MAX_PAUSE_MS = const(6000)

# Junk: the evidence of one interval, and the thresholds. Empirical.
_STEADY_SHARE = const(16)  # Two intervals are alike if they differ by under 1/this.
_IMPOSSIBLE_EVIDENCE = const(8)
_REFRACTORY_EVIDENCE = const(6)
_VERY_SHORT_EVIDENCE = const(3)
_JUMP_EVIDENCE = const(3)  # For a factor of two between neighbours,
_LEAP_EVIDENCE = const(8)  # or of three,
_FAMILIAR_COUNT = const(3)  # unless the shorter is like this many recent intervals.
_SHORT_RELIEF = const(1)
_ORDINARY_RELIEF = const(2)
_STEADY_RELIEF = const(8)  # For the third of three that are alike, unless they are short.
_JUNK_EVIDENCE = const(24)
_MAX_JUNK_EVIDENCE = const(32)
_FIRST_INTERVALS = const(8)  # A strap is most often dry at first, so among these
_FIRST_JUNK_EVIDENCE = const(9)  # this is enough.
_STUCK_RUN = const(4)  # Equal intervals at a limit,
_FAST_STUCK_RUN = const(24)  # or at the fast one after a start, since a racing heart is very steady.
_MAX_QUALITY_LOSS = const(112)  # Just short of junk, the quality is still over a half.

# Held values: the evidence of one run of equal intervals, and the thresholds. Empirical.
_RUN_EVIDENCE = const(3)  # Its length, up to this.
_SINGLE_RELIEF = const(4)
_HELD_EVIDENCE = const(14)
_MAX_HELD_EVIDENCE = const(20)
_BEAT_STEP_SHARE = const(50)  # Steps of over 1/this of the interval are between beats, not between averages,
_REPEATED_STEP_SHARE = const(80)  # and stay so down to 1/this.
_COARSE_STEP_MS = const(10)  # A sample at 100 Hz.

# Whole rates: evidence in log units of the odds against a chance match. Empirical.
_ROUNDINGS = const(6)  # Ways from a rate to whole ms: directly or by two roundings to ticks, then either of two.
_FAMILIAR_DISCOUNT = const(24)  # A value that was seen lately gives half of what is over this: none past 140 bpm.
_MAX_MATCH_EVIDENCE = const(48)  # So that no fewer than 8 intervals decide.
_WHOLE_RATE_EVIDENCE = const(384)
_MAX_WHOLE_RATE_EVIDENCE = const(576)
_MISMATCH_RELIEF = const(192)

# Smoothness: evidence in 1/4 ms by which an interval is nearer to its forecast than a heart's would be. Empirical.
_JITTER_SHARE = const(100)  # A heart's mean error is over 1/this of the interval, in those units: 0.25%.
_MAX_SMOOTH_GAIN = const(8)
_MAX_ROUGH_RELIEF = const(24)
_SMOOTH_EVIDENCE = const(120)
_MAX_SMOOTH_EVIDENCE = const(200)
_FINE_STEP_MS = const(2)  # Only a clock that shows such steps can show that there are none.
_FIRST_CONSTANT_RUN = const(18)  # Equal intervals from the very first,
_CONSTANT_RUN = const(48)  # or at any time, on any clock.

# Clocks. Arithmetic.
_MINUTE_MS = const(60000)
_TICKS_PER_S = const(1024)  # Of Bluetooth's Heart Rate Service.
_CLOCKS = const(5)
_MIN_CLOCK_RUN = const(12)  # So many intervals in a row do not fit a clock by chance.


def _is_whole_rate(rr_ms: int, rounding: int) -> bool:
    """Whether the interval is a minute over a whole number. Odd roundings cut the ms off, and 2 to 5 go by ticks."""
    bpm = (2 * _MINUTE_MS + rr_ms) // (2 * rr_ms + 1)
    if bpm == 0:
        return False
    exact = _MINUTE_MS  # The interval is this over `divisor`.
    divisor = bpm
    if rounding >= 2:
        exact = 1000 * ((60 * _TICKS_PER_S + (bpm // 2 if rounding >= 4 else 0)) // bpm)
        divisor = _TICKS_PER_S
    if rounding & 1:
        return exact // divisor == rr_ms
    return 2 * abs(rr_ms * divisor - exact) <= divisor


class IntervalQuality:
    """A signal quality index for a series of R-R intervals.

    Attributes:
        implausible: The last interval was junk, or one of a series that is logged again and again.
        averaged: The intervals are made from a mean rate, so they give that rate and no variability.
        quality: 0 if implausible, and otherwise from over half of `MAX_QUALITY` to all of it.
    """

    def __init__(self) -> None:
        self.implausible = False
        self.averaged = False
        self.quality = MAX_QUALITY
        self.recent = array("i", [0] * _HISTORY)  # The newest is at `at`. 0 where there is none.
        self.at = 0
        self.steps = array("i", [0] * _HISTORY)  # The sizes of the last steps that were not 0.
        self.step_at = 0
        self.count = 0  # Intervals since the start, or since a long gap.
        self.run = 0  # Equal ones, up to the last.
        self.gap_ms = 0
        # Sampling rates, each with its whole fractions, and how far off in 1/4 ms their intervals may be given.
        self.clocks_hz = array("i", [250, 200, 256, 128, 120])
        self.clock_slack = array("i", [0, 0, 2, 4, 2])
        self.clock_runs = array("i", [0] * _CLOCKS)
        self.junk_evidence = 0
        self.junk = False
        self.run_evidence = 0
        self.held = False
        self.repeated = False
        self.rounding_evidence = array("i", [0] * _ROUNDINGS)
        self.whole_rate = False
        self.smooth_evidence = 0
        self.smooth = False

    def add(self, rr_ms: int) -> None:
        """Takes the next interval, and judges it with those before it."""
        rr_ms = max(1, min(rr_ms, _LONGEST_MS))
        last = self.recent[self.at]
        step = abs(rr_ms - last)
        least_step = _LONGEST_MS
        for index in range(_HISTORY):
            if self.steps[index]:
                least_step = min(least_step, self.steps[index])
        coarse = self.fits_clock(rr_ms)
        self.test_whole_rate(rr_ms, coarse)
        if step and last:
            self.test_runs(step, least_step, coarse)
            self.step_at = (self.step_at + 1) & (_HISTORY - 1)
            self.steps[self.step_at] = step
        self.run = 1 if step else min(self.run + 1, _MAX_COUNT)
        self.count = min(self.count + 1, _MAX_COUNT)
        self.test_smoothness(rr_ms, coarse or least_step > _FINE_STEP_MS)
        self.test_junk(rr_ms)
        self.at = (self.at + 1) & (_HISTORY - 1)
        self.recent[self.at] = rr_ms
        self.gap_ms = 0

        constant = self.run >= (_FIRST_CONSTANT_RUN if self.run >= self.count else _CONSTANT_RUN)
        # A rate that is held for some seconds comes in runs too.
        self.repeated = self.held and not (self.whole_rate or constant) and self.steps_like_beats(rr_ms)
        self.implausible = self.junk or self.repeated
        self.averaged = not self.implausible and (self.whole_rate or self.smooth or self.held or constant)
        self.quality = 0 if self.implausible else MAX_QUALITY - _MAX_QUALITY_LOSS * self.junk_evidence // _JUNK_EVIDENCE

    def interrupt(self, gap_ms: int) -> None:
        """Says that `gap_ms` passed without intervals. Calls in a row add up. What is known of the sensor stays."""
        self.gap_ms = min(self.gap_ms + max(0, min(gap_ms, _RESTART_GAP_MS)), _RESTART_GAP_MS)
        if self.gap_ms == _RESTART_GAP_MS and self.run < _FIRST_CONSTANT_RUN:  # A constant run must not start again.
            self.count = self.run = 0
            for index in range(_HISTORY):
                self.recent[index] = 0

    def before(self, age: int) -> int:
        """The interval `age` before the one that is being added."""
        return self.recent[(self.at + 1 - age) & (_HISTORY - 1)]

    def count_like(self, rr_ms: int, tolerance_ms: int) -> int:
        """How many remembered intervals are as long as this."""
        count = 0
        for index in range(_HISTORY):
            if abs(self.recent[index] - rr_ms) <= tolerance_ms:
                count += 1
        return count

    def fits_clock(self, rr_ms: int) -> bool:
        """Whether the recent intervals are whole samples at a usual rate, so that real ones may well be equal."""
        coarse = False
        for clock in range(_CLOCKS):
            rate_hz = self.clocks_hz[clock]
            error = abs((rr_ms * rate_hz + 500) % 1000 - 500)  # In 1/1000 of a sample.
            fits = 4 * error <= self.clock_slack[clock] * rate_hz
            self.clock_runs[clock] = min(self.clock_runs[clock] + 1, _MIN_CLOCK_RUN) if fits else 0
            coarse = coarse or self.clock_runs[clock] >= min(self.count + 1, _MIN_CLOCK_RUN)
        return coarse

    def test_junk(self, rr_ms: int) -> None:
        """A heart is steady when it is very fast, and its premature beats and pauses leave one interval the same."""
        last = self.before(1)
        tolerance = rr_ms // _STEADY_SHARE
        sway = tolerance if rr_ms < _SWAYING_MS else 2 * tolerance
        shorter = min(rr_ms, last)
        longer = max(rr_ms, last)
        stuck = self.run >= _STUCK_RUN and (
            rr_ms >= _SLOW_LIMIT_MS or (rr_ms <= _REFRACTORY_MS and self.run >= min(self.count, _FAST_STUCK_RUN))
        )
        if stuck or rr_ms < _MIN_RR_MS or rr_ms > _MAX_PAUSE_MS or shorter > _MAX_RR_MS:
            evidence = _IMPOSSIBLE_EVIDENCE
        elif abs(rr_ms - last) <= sway and abs(rr_ms - self.before(2)) <= sway:
            evidence = -_STEADY_RELIEF if rr_ms >= _SHORT_MS else -_ORDINARY_RELIEF
        elif rr_ms < _REFRACTORY_MS:
            evidence = _REFRACTORY_EVIDENCE
        elif last and longer > 2 * shorter and self.count_like(shorter, shorter // _STEADY_SHARE) < _FAMILIAR_COUNT:
            if abs(rr_ms - self.before(2)) <= tolerance:  # Long and short by turns have just begun.
                evidence = 0
            else:
                evidence = _LEAP_EVIDENCE if longer > 3 * shorter else _JUMP_EVIDENCE
        elif rr_ms < _VERY_SHORT_MS:
            evidence = _VERY_SHORT_EVIDENCE
        elif rr_ms < _SHORT_MS:
            evidence = 0 if self.junk else -_SHORT_RELIEF
        elif self.junk and 3 * shorter < 2 * longer and self.count_like(rr_ms, tolerance) < _FAMILIAR_COUNT:
            evidence = 0  # Too weak to declare junk, but no sign that it is over.
        else:
            evidence = -_ORDINARY_RELIEF
        if not last and not _SHORT_MS <= rr_ms <= _MAX_RR_MS:  # It takes more than one interval to believe such a rate.
            evidence = _FIRST_JUNK_EVIDENCE
        self.junk_evidence = max(0, min(self.junk_evidence + evidence, _MAX_JUNK_EVIDENCE))
        threshold = _FIRST_JUNK_EVIDENCE if self.count <= _FIRST_INTERVALS else _JUNK_EVIDENCE
        self.junk = self.junk_evidence >= (1 if self.junk else threshold)

    def test_runs(self, step: int, least_step: int, coarse: bool) -> None:
        """Weighs the run of equal intervals that `step` has ended. A step of one sample, or a tiny one, says little."""
        if self.run == 1:
            self.run_evidence = max(0, self.run_evidence - _SINGLE_RELIEF)
        elif step > (_COARSE_STEP_MS if coarse else _FINE_STEP_MS) and (
            2 * step > 3 * least_step or self.count <= _HISTORY
        ):
            self.run_evidence = min(self.run_evidence + min(self.run, _RUN_EVIDENCE), _MAX_HELD_EVIDENCE)
        self.held = self.run_evidence >= (1 if self.held else _HELD_EVIDENCE)

    def steps_like_beats(self, rr_ms: int) -> bool:
        """Whether the steps between runs are as large as those between beats, and not those between averages."""
        total = count = 0
        for index in range(_HISTORY):
            if self.steps[index]:
                total += self.steps[index]
                count += 1
        return total * (_REPEATED_STEP_SHARE if self.repeated else _BEAT_STEP_SHARE) > count * rr_ms

    def test_whole_rate(self, rr_ms: int, coarse: bool) -> None:
        """Whole rates lie `spacing` ms apart, so a measured interval hits one by chance once in that many times.

        Not so on a coarse clock: near 490 ms, every sample at 250 Hz is a whole rate.
        """
        bounded = min(rr_ms, _MAX_RR_MS)
        gain = fixed_point.coarse_log2(bounded * bounded) - fixed_point.coarse_log2(_MINUTE_MS)
        if self.count_like(rr_ms, 0):
            gain = (gain - _FAMILIAR_DISCOUNT) // 2
        gain = 0 if coarse else max(0, min(gain, _MAX_MATCH_EVIDENCE))
        most = 0
        for rounding in range(_ROUNDINGS):
            evidence = self.rounding_evidence[rounding] + (
                gain if _is_whole_rate(rr_ms, rounding) else -_MISMATCH_RELIEF
            )
            evidence = max(0, min(evidence, _MAX_WHOLE_RATE_EVIDENCE))
            self.rounding_evidence[rounding] = evidence
            most = max(most, evidence)
        self.whole_rate = most >= (1 if self.whole_rate else _WHOLE_RATE_EVIDENCE)

    def test_smoothness(self, rr_ms: int, coarse: bool) -> None:
        """A smoothed rate is held, or goes on in a straight line, more exactly than a heart can."""
        last = self.before(1)
        step = rr_ms - last
        earlier = last - self.before(2)
        allowed = rr_ms // _JITTER_SHARE
        if (step > 0 and earlier < 0) or (step < 0 and earlier > 0):  # Jitter zigzags, however small it is.
            allowed = 0
        allowed += min(2 * abs(step), 2 * abs(earlier), allowed)
        error = abs(step - earlier) if step else 0
        gain = max(-_MAX_ROUGH_RELIEF, min(allowed - 4 * error, _MAX_SMOOTH_GAIN))
        if coarse:
            gain = min(gain, 0)
        self.smooth_evidence = max(0, min(self.smooth_evidence + gain, _MAX_SMOOTH_EVIDENCE))
        self.smooth = self.smooth_evidence >= (1 if self.smooth else _SMOOTH_EVIDENCE)
