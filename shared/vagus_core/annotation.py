"""Labels each beat by its time and, from an ECG, by its shape. docs/methods/hrv.md describes the method.

As in Lipponen and Tarvainen 2019, the tolerance follows the person's own beat-to-beat variation, so deep breathing is
left alone. Unlike there, only one beat is looked ahead, and only after an early beat.
"""

from array import array

from vagus_core import const
from vagus_core.running_median import RunningMedian

# Labels.
_NONE = const(0)  # There was no beat to label.
_HELD = const(1)  # Early. The next beat will tell what it was.
_NORMAL = const(2)
_PREMATURE = const(3)
_ABERRANT = const(4)  # On time, but not of the normal shape, as a fusion beat is.
_EXTRA = const(5)  # A false beat that splits an interval.
_MISSED = const(6)  # Beats are missing before this one.
_LATE = const(7)
_DOUBTFUL = const(8)  # Its interval is out of line, in no pattern that says why.

_MIN_NN_MS = const(250)  # Physiology: 240 bpm,
_MAX_NN_MS = const(2500)  # and 24 bpm.
# A beat that splits an interval is false if it lies this near to a neighbour, and otherwise an interpolated one.
_MAX_EXTRA_MS = const(450)  # Empirical.
_REFRACTORY_MS = const(300)  # The same where there are premature beats. Physiology.
# A tally of long intervals: one that is a multiple of the normal one takes 1 off, and any other adds. Empirical.
_MISFIT_WEIGHT = const(2)
_OWN_MISFITS = const(4)  # From here, they are taken for the heart's own.
_MAX_MISFITS = const(12)
_MIN_SLOW_RUN = const(3)  # This many in a row are a new rate.
_FIRST_TYPICAL_MS = const(800)  # Physiology.
_MAX_FIRST_JUMP = const(160)  # In percent: the most by which neighbours differ before anything is typical. Empirical.

# Beats that the medians are taken over, and the fewest for each to count. Empirical.
_TYPICAL_BEATS = const(9)
_MIN_TYPICAL_BEATS = const(2)
_STEP_BEATS = const(45)
_MIN_STEP_BEATS = const(8)

# The tolerance, in median steps between neighbours and in percent of the typical interval. Tuned on MIT-BIH.
_TOLERANCE_STEPS = const(5)
_WARY_TOLERANCE_STEPS = const(4)  # One premature beat makes more of them likely,
_WARY_BEATS = const(60)  # for this many beats.
_MIN_TOLERANCE = const(10)
_MAX_TOLERANCE = const(30)
_SHAPE_TOLERANCE = const(6)  # For a beat of another shape, and for a beat to speak for its own shape.
# Physiology: a heart slows much faster than it speeds up. In percent of the expected interval:
_LATE_ALWAYS_NORMAL = const(130)
_LATE_NEVER_NORMAL = const(150)

# Each template has a running count of the beats that came on time in its shape. Empirical.
_TEMPLATES = const(4)  # Arithmetic: as the detector has.
_VOTE = const(128)
_VOTE_SHIFT = const(5)
_NORMAL_VOTE_SHIFT = const(2)  # A template is normal if it has a quarter of the votes of the leading one.

_NO_SHAPE = const(-2)  # In place of a template, for a beat that is not from an ECG.

# Other modules cannot import the C integers.
NONE, HELD, NORMAL, PREMATURE, ABERRANT = _NONE, _HELD, _NORMAL, _PREMATURE, _ABERRANT
EXTRA, MISSED, LATE, DOUBTFUL, NO_SHAPE = _EXTRA, _MISSED, _LATE, _DOUBTFUL, _NO_SHAPE


class BeatAnnotator:
    """The expectation of the next interval and shape, and the one early beat that may be waiting for its label."""

    def __init__(self) -> None:
        self.settled = _NONE  # After `add` or `release`: the label of the beat that was held.
        self.aberrant = False  # Whether that beat was not of the normal shape.
        self.irregular = False  # Set by the caller. In such a rhythm, no length shows a false or a missed beat.
        self.typical_ms = _FIRST_TYPICAL_MS
        self.pair_means = RunningMedian(_TYPICAL_BEATS)  # Even in bigeminy, two neighbours average a normal interval.
        self.steps = RunningMedian(_STEP_BEATS)
        self.votes = array("i", [0] * _TEMPLATES)
        self.wary = 0
        self.misfits = 0
        self.long_run = 0
        self.follows_extra = False
        self.low_ms = self.high_ms = self.tolerance_ms = 0
        self.held_ms = 0
        self.held_template = 0
        self.held_quiet = False
        self.last_ms = 0  # The last interval, whatever it was,
        self.last_nn_ms = 0  # the same if it was normal,
        self.drop_ms = 0  # and how much shorter that was than a normal one before it.
        self.last_label = _NORMAL
        self.since_ectopic = 2  # Beats, up to 2.

    def add(self, rr_ms: int, template: int, quiet: bool) -> int:
        """Takes a beat, with the interval that ends at it, and gives its label. Read `settled` first.

        `template` and `quiet` are those of an ECG's `Beat`. For any other beat they are `NO_SHAPE` and false.
        """
        self.settled = _NONE
        self.expect()
        split = self.held_ms > 0 and self.settle(rr_ms)
        if self.settled == _EXTRA:
            return _DOUBTFUL
        label = _DOUBTFUL if split else self.classify(rr_ms, template, quiet)
        if label == _HELD:
            self.held_ms = rr_ms
            self.held_template = template
            self.held_quiet = quiet
        else:
            self.learn(rr_ms, template, label)
        return label

    def release(self) -> None:
        """Says that the next beat will not adjoin the last, or is too long in coming. It settles any that is held."""
        self.settled = _NONE
        if self.held_ms:
            self.aberrant = self.is_aberrant(self.held_template, self.held_quiet)
            self.settled = _PREMATURE if self.aberrant else _DOUBTFUL
        self.held_ms = self.last_ms = self.last_nn_ms = 0
        self.last_label = _NORMAL

    def expect(self) -> None:
        """A normal interval lies within the tolerance of the span from the typical one to the last."""
        typical = self.typical_ms
        last = self.last_nn_ms or typical
        self.low_ms = min(typical, last)
        self.high_ms = max(typical, last)
        tolerance = typical
        if self.steps.count >= _MIN_STEP_BEATS:
            tolerance = self.steps.median() * (_WARY_TOLERANCE_STEPS if self.wary else _TOLERANCE_STEPS)
        self.tolerance_ms = min(max(tolerance, typical * _MIN_TOLERANCE // 100), typical * _MAX_TOLERANCE // 100)

    def is_aberrant(self, template: int, quiet: bool) -> bool:
        """Noise also gives unknown shapes, so those count only in a clean ECG."""
        if template == _NO_SHAPE:
            return False
        most = 0
        for other in range(_TEMPLATES):
            most = max(most, self.votes[other])
        if most < 2 * _VOTE:
            return False
        return self.votes[template] < most >> _NORMAL_VOTE_SHIFT if template >= 0 else quiet

    def classify(self, rr_ms: int, template: int, quiet: bool) -> int:
        label = self.classify_start(rr_ms) if self.pair_means.count < _MIN_TYPICAL_BEATS else _NONE
        label = label or self.classify_against_expectation(rr_ms, template, quiet)
        return _DOUBTFUL if label == _NORMAL and not _MIN_NN_MS <= rr_ms <= _MAX_NN_MS else label

    def classify_start(self, rr_ms: int) -> int:
        """It is too soon to tell which of two unlike neighbours is wrong, but they make no pair."""
        unlike = 100 * max(rr_ms, self.last_ms) >= _MAX_FIRST_JUMP * min(rr_ms, self.last_ms)
        return _DOUBTFUL if self.last_ms and unlike else _NORMAL

    def classify_against_expectation(self, rr_ms: int, template: int, quiet: bool) -> int:
        high = self.high_ms
        tolerance = self.tolerance_ms
        aberrant = self.is_aberrant(template, quiet)
        if rr_ms < self.low_ms - tolerance:
            return _HELD
        if aberrant and 100 * rr_ms < (self.last_nn_ms or self.typical_ms) * (100 - _SHAPE_TOLERANCE):
            return _HELD
        limit = min(high + 2 * tolerance, high * _LATE_NEVER_NORMAL // 100)
        limit = max(limit, high + tolerance, high * _LATE_ALWAYS_NORMAL // 100)
        if self.last_label == _PREMATURE or (self.last_label == _DOUBTFUL and self.since_ectopic == 1):
            # A compensatory pause, after one beat or a couplet, is under two intervals.
            limit = max(limit, 2 * high - (tolerance >> 1))
        if rr_ms > limit:
            doubled = rr_ms >= 2 * (self.low_ms - tolerance) and not quiet and not self.irregular
            return _MISSED if doubled and self.loses_beats(rr_ms) else _LATE
        if aberrant and template >= 0 and self.wary:
            return _ABERRANT
        # A fall and then a larger rise: the last beat was probably a little premature, but is already out as normal.
        if self.last_nn_ms and 2 * self.drop_ms > tolerance and rr_ms - self.last_nn_ms > tolerance:
            return _DOUBTFUL
        return _NORMAL

    def loses_beats(self, rr_ms: int) -> bool:
        """Takes a long interval. Lost beats leave whole multiples of the normal one, and a heart's pauses seldom do."""
        normal_ms = (self.low_ms + self.high_ms) >> 1
        error_ms = abs((rr_ms + (normal_ms >> 1)) % normal_ms - (normal_ms >> 1))
        fits = error_ms <= self.tolerance_ms + (self.tolerance_ms >> 1) + self.high_ms - self.low_ms
        self.misfits = max(self.misfits - 1, 0) if fits else min(self.misfits + _MISFIT_WEIGHT, _MAX_MISFITS)
        return self.misfits < _OWN_MISFITS

    def settle(self, rr_ms: int) -> bool:
        """Tells what the held beat was from the interval after it, and whether it split one normal interval."""
        early_ms = self.held_ms
        self.held_ms = 0
        both_ms = early_ms + rr_ms
        expected_ms = self.last_nn_ms or self.typical_ms
        self.aberrant = self.is_aberrant(self.held_template, self.held_quiet)
        whole = self.low_ms - self.tolerance_ms <= both_ms <= self.high_ms + self.tolerance_ms
        split = whole and abs(both_ms - expected_ms) < abs(rr_ms - expected_ms)
        real = self.irregular or (self.held_template >= 0 and self.held_quiet)
        if split and not real and min(early_ms, rr_ms) < (_REFRACTORY_MS if self.wary else _MAX_EXTRA_MS):
            self.settled = _EXTRA
            if self.follows_extra:  # The rate may have doubled, and joining every pair would hide that for good.
                self.pair_means.add(both_ms >> 1)
                self.pair_means.add(both_ms >> 1)
                self.typical_ms = self.pair_means.median()
            self.follows_extra = True
            self.last_ms = self.last_nn_ms = 0
            self.last_label = _NORMAL
            return True
        # With no rebound, the heart may have sped up, or begun a run of premature beats. Only a known shape tells.
        known = self.aberrant and self.held_template >= 0
        if split or known or rr_ms - early_ms >= self.tolerance_ms:
            self.settled = _PREMATURE
        else:
            self.settled = _DOUBTFUL if early_ms < self.low_ms - self.tolerance_ms else _NORMAL
        self.learn(early_ms, self.held_template, self.settled)
        return split

    def learn(self, rr_ms: int, template: int, label: int) -> None:
        """The typical interval follows all but lone long ones, so that a real change of rate is soon expected."""
        self.follows_extra = False
        is_long = label == _MISSED or label == _LATE
        self.long_run = min(self.long_run + 1, _MIN_SLOW_RUN) if is_long else 0
        if is_long and self.long_run < _MIN_SLOW_RUN:  # With these in it, a strap's normal beats would look premature.
            self.last_ms = self.last_nn_ms = 0
            self.last_label = label
            return
        ectopic = label == _PREMATURE or label == _ABERRANT
        if self.last_ms:
            self.pair_means.add((rr_ms + self.last_ms) >> 1)
            self.typical_ms = self.pair_means.median()
            if not ectopic and self.since_ectopic == 2:
                self.steps.add(abs(rr_ms - self.last_ms))
        if template >= 0:
            for other in range(_TEMPLATES):
                self.votes[other] -= self.votes[other] >> _VOTE_SHIFT
            if 100 * rr_ms >= self.typical_ms * (100 - _SHAPE_TOLERANCE):
                self.votes[template] += _VOTE
        self.drop_ms = self.last_nn_ms - rr_ms if self.last_nn_ms else 0
        self.last_nn_ms = rr_ms if label == _NORMAL and self.since_ectopic else 0
        self.since_ectopic = 0 if ectopic else min(self.since_ectopic + 1, 2)
        self.wary = _WARY_BEATS if label == _PREMATURE else max(self.wary - 1, 0)
        self.last_ms = rr_ms
        self.last_label = label
