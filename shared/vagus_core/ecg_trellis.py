"""Chooses, among the candidates since the last beat, the path that best fits in size, shape and R-R intervals.

Its milliseconds last 1024 microseconds, which saves a division. Scores are in points: one for each log unit by which a
candidate is smaller than a usual beat.
"""

from vagus_core import const
from vagus_core.ecg_filter import Candidate

_CAPACITY = const(32)  # Candidates. Arithmetic: a power of two, with a bit for each in a path.
_REFRACTORY_US = const(200_000)  # Physiology: 300 bpm.
_FORBIDDEN_COST = const(1 << 20)  # Points. Arithmetic: more than any path can score.

# A candidate's size against a usual beat's, in log units. Tuned.
SPIKE_EXCESS = const(56)  # Eleven times as large is an artefact.
_MAX_PENALISED_EXCESS = const(32)  # Four times.
_MAX_USUAL_DEFICIT = const(25)  # Beats vary, but seldom fall below a third.

# A candidate's score. Tuned.
_SCORE_OFFSET = const(54)  # Points: what the features must add up to for a beat to be as likely as not.
_SPIKE_PENALTY = const(200)  # Points.
_EXCESS_WEIGHT = const(3)  # In 1/4 point for each log unit too large.
_DEFICIT_WEIGHT = const(2)  # Further points for each log unit past `_MAX_USUAL_DEFICIT`.
_SNR_WEIGHT = const(3)  # In 1/2 point for each log unit,
_MAX_SCORED_SNR = const(80)  # up to this many.
_MATCH_WEIGHT = const(3)  # In 1/8 point for each 1/256 of squared correlation,
_MIN_SCORED_MATCH = const(146)  # past this many: a correlation of 0.76.

# T waves. Tuned.
_T_WINDOW_MS = const(330)  # A T wave peaks within this of its R peak, plus an eighth of the R-R interval.
_MAX_T_EXCESS = const(12)  # Log units by which it may be the larger in the QRS band.
_MIN_QRS_BLUNTNESS = const(2)  # Log units. A sharper QRS counts as this blunt.
_T_BLUNTNESS_MARGIN = const(16)  # Log units by which a candidate may be blunter than the QRS at no cost.
_T_WAVE_WEIGHT = const(18)  # In 1/4 point for each log unit past that.

# The cost of an R-R interval. Tuned.
_RR_WEIGHT = const(14)  # Points for a deviation as large as the usual spread plus an eighth of the interval.
_LATE_WEIGHT = const(15)  # In 1/16 of that, for a late beat.
_MAX_LATE_EIGHTHS = const(10)  # Of the usual interval. A longer pause costs no more.
_MAX_PREMATURE_COST = const(50)  # Points.
_SHORT_RR_MS = const(250)  # Under this, an interval also costs
_SHORT_RR_WEIGHT = const(6)  # this many 1/16 point for each ms.
_UNKNOWN_RR_MS = const(1 << 12)  # In place of an interval from no beat. Arithmetic: it costs as much as any pause.

# The running R-R interval. Empirical.
_INITIAL_RR_MS = const(800)
_INITIAL_SPREAD_MS = const(200)
_MAX_RR_MS = const(2200)  # A longer one counts as this.
_WARM_UP_INTERVALS = const(4)  # Each of the first moves the mean half the way.
_MAX_RR_ERROR_MS = const(150)  # Later ones count as at most this far from it.
_RR_SHIFT = const(3)  # Of the mean and the spread.


class CandidateTrellis:
    """The undecided candidates, oldest first, and a Viterbi search through them.

    A path's score is the sum of its candidates' scores, less a cost for each unlikely interval.
    """

    def __init__(self) -> None:
        self.peaks = [Candidate() for _ in range(_CAPACITY)]
        self.first = 0
        self.count = 0
        self.last = Candidate()  # The last beat.
        self.anchored = False  # Whether the interval from it means anything.
        self.size = 0  # Of a usual beat.
        self.rr_ms = _INITIAL_RR_MS
        self.intervals = 0  # How many have been seen, up to `_WARM_UP_INTERVALS`. Until then `rr_ms` is mostly a guess.
        self.spread_ms = _INITIAL_SPREAD_MS  # How far intervals usually are from `rr_ms`.
        self.rr_penalty = 0  # The cost of 1024 ms of such a difference.

    def at(self, place: int) -> Candidate:
        return self.peaks[(self.first + place) & (_CAPACITY - 1)]

    def drop(self, count: int) -> None:
        """Forgets the oldest candidates. The others' links are stale until `relink` or `solve`."""
        self.first = (self.first + count) & (_CAPACITY - 1)
        self.count -= count

    def score(self, peak: Candidate, size: int) -> int:
        """Above zero if, timing aside, the candidate is more likely a beat than not, when beats have that `size`."""
        excess = peak.size - size
        if excess > SPIKE_EXCESS:
            score = -_SPIKE_PENALTY
        elif excess > 0:
            score = -(min(excess, _MAX_PENALISED_EXCESS) * _EXCESS_WEIGHT >> 2)
        else:
            score = excess - _DEFICIT_WEIGHT * max(0, -excess - _MAX_USUAL_DEFICIT)
        score += min(peak.snr, _MAX_SCORED_SNR) * _SNR_WEIGHT >> 1
        score += max(0, peak.match - _MIN_SCORED_MATCH) * _MATCH_WEIGHT >> 3
        return score - peak.t_wave_penalty - _SCORE_OFFSET

    def add(self) -> None:
        """Keeps the candidate at `count`, which the caller has filled in."""
        peak = self.at(self.count)
        peak.t_wave_penalty = self.t_wave_penalty(self.last, peak) if self.anchored else 0
        for place in range(self.count):
            peak.t_wave_penalty = max(peak.t_wave_penalty, self.t_wave_penalty(self.at(place), peak))
        self.count += 1

    def t_wave_penalty(self, before: Candidate, peak: Candidate) -> int:
        """A T wave may be taller than its R wave, but is much blunter."""
        if (peak.at_us - before.at_us) >> 10 > _T_WINDOW_MS + (self.rr_ms >> 3):
            return 0
        if peak.size > before.size + _MAX_T_EXCESS:
            return 0
        excess = peak.bluntness - max(before.bluntness, _MIN_QRS_BLUNTNESS) - _T_BLUNTNESS_MARGIN
        return max(0, excess) * _T_WAVE_WEIGHT >> 2

    def pause_cost(self, interval_ms: int) -> int:
        """The cost of going that long without a beat."""
        late_ms = min(interval_ms - self.rr_ms, self.rr_ms * _MAX_LATE_EIGHTHS >> 3)
        return max(0, late_ms) * self.rr_penalty * _LATE_WEIGHT >> 14

    def interval_cost(self, before: Candidate, peak: Candidate) -> int:
        """Of the interval between two beats. It is bounded, so a clear ectopic beat outweighs it."""
        interval_ms = (peak.at_us - before.at_us) >> 10
        if peak.at_us - before.at_us < _REFRACTORY_US:
            return _FORBIDDEN_COST
        if interval_ms >= self.rr_ms:
            cost = self.pause_cost(interval_ms)
        else:
            cost = min((self.rr_ms - interval_ms) * self.rr_penalty >> 10, _MAX_PREMATURE_COST)
            cost += max(0, min(_SHORT_RR_MS, self.rr_ms) - interval_ms) * _SHORT_RR_WEIGHT >> 4
        return cost

    def link(self, place: int, size: int) -> None:
        """Finds the best path that ends at `place`, given those that end earlier."""
        peak = self.at(place)
        best = -self.interval_cost(self.last, peak) if self.anchored else -self.pause_cost(_UNKNOWN_RR_MS) >> 1
        peak.parent = -1
        for earlier in range(place):
            before = self.at(earlier)
            if before.path_score > best:
                total = before.path_score - self.interval_cost(before, peak)
                if total > best:
                    best = total
                    peak.parent = earlier
        peak.path_score = best + self.score(peak, size)

    def relink(self) -> None:
        for place in range(self.count):
            self.link(place, self.size)

    def backtrack(self, end: int) -> int:
        """The path that ends at `end`, as one bit for each place."""
        chosen = 0
        while end >= 0:
            chosen |= 1 << end
            end = self.at(end).parent
        return chosen

    def solve(self, size: int, now_us: int) -> int:
        """Links every candidate, and returns where the best path up to `now_us` ends, or -1 if it is empty."""
        end = -1
        best = -self.pause_cost((now_us - self.last.at_us) >> 10 if self.anchored else _UNKNOWN_RR_MS)
        for place in range(self.count):
            self.link(place, size)
            peak = self.at(place)
            total = peak.path_score - self.pause_cost((now_us - peak.at_us) >> 10)
            if total > best:
                best = total
                end = place
        return end

    def largest(self, other_than: "Candidate | None") -> Candidate:
        largest = self.at(1 if self.at(0) is other_than else 0)
        for place in range(1, self.count):
            if self.at(place).size > largest.size and self.at(place) is not other_than:
                largest = self.at(place)
        return largest

    def accept(self, peak: Candidate) -> None:
        """Makes `peak` the last beat, and updates the running R-R interval."""
        if self.anchored:
            error_ms = min((peak.at_us - self.last.at_us) >> 10, _MAX_RR_MS) - self.rr_ms
            if self.intervals < _WARM_UP_INTERVALS:
                self.intervals += 1
                self.rr_ms += error_ms >> 1
            else:
                self.rr_ms += max(-_MAX_RR_ERROR_MS, min(_MAX_RR_ERROR_MS, error_ms)) >> _RR_SHIFT
            half = 1 << _RR_SHIFT >> 1
            self.spread_ms += (min(abs(error_ms), self.rr_ms >> 1) - self.spread_ms + half) >> _RR_SHIFT
        self.rr_penalty = _RR_WEIGHT * 1024 // (self.spread_ms + (self.rr_ms >> 3))
        self.last.at_us = peak.at_us
        self.last.size = peak.size
        self.last.bluntness = peak.bluntness
        self.anchored = True
