"""Templates of the few shapes that one person's beats take: the usual one, and those of ectopic or paced beats."""

from array import array

from vagus_core import const, ecg_filter
from vagus_core.ecg_filter import Candidate

_TEMPLATES = const(4)  # Empirical.
_SHAPE_STEPS = ecg_filter.SHAPE_STEPS

# Matches: squared correlations, in 1/256. Tuned.
_MIN_MERGE_MATCH = const(195)  # From here a beat joins a template: a correlation of 0.87.
_RARE_PENALTY = const(24)  # A shape seen once or twice may have been noise.

# A template's share of recent beats, in 1/4096. Empirical.
_SHARE_SHIFT = const(6)  # Shares are running means over 64 beats,
_BEAT_SHARE = const(4096 >> _SHARE_SHIFT)  # so one beat adds this.
_RARE_SHARE = const(150)  # Under this, a template pays `_RARE_PENALTY`.
_MATURE_SHARE = const(256)  # Under this, it adapts by
_YOUNG_SHIFT = const(1)  # half the difference at each beat,
_MATURE_SHIFT = const(3)  # and from there on by an eighth.


class QrsTemplates:
    """A bank of QRS templates, each a running mean. A new one takes the place of the one least seen lately."""

    def __init__(self) -> None:
        self.means = array("i", [0] * (_TEMPLATES * _SHAPE_STEPS))
        self.energies = array("i", [0] * _TEMPLATES)
        self.shares = array("i", [0] * _TEMPLATES)

    def correlate(self, peak: Candidate) -> None:
        """Sets the candidate's `match` and `template`."""
        peak.match = peak.template = 0
        for template in range(_TEMPLATES):
            if not self.shares[template]:
                continue
            product = 0
            first = template * _SHAPE_STEPS
            for slot in range(_SHAPE_STEPS):
                product += peak.shape[slot] * self.means[first + slot]
            if product > 0:
                match = product * 16 // ((peak.energy >> 4) + 1)
                match *= product * 16 // ((self.energies[template] >> 4) + 1)
                match = min(match >> 8, 256)
                if self.shares[template] < _RARE_SHARE:
                    match -= _RARE_PENALTY
                if match > peak.match:
                    peak.match = match
                    peak.template = template

    def dominant_beats(self) -> int:
        """Roughly how many beats the commonest template rests on."""
        share = 0
        for template in range(_TEMPLATES):
            share = max(share, self.shares[template])
        return (share + (_BEAT_SHARE >> 1)) // _BEAT_SHARE

    def matched(self, peak: Candidate) -> int:
        """The template of a beat that has been through `correlate`, or -1 if its shape is unknown."""
        return peak.template if peak.match >= _MIN_MERGE_MATCH else -1

    def update(self, peak: Candidate, may_add: bool) -> None:
        """Takes a beat that has been through `correlate`. With `may_add`, an unknown shape starts a template."""
        template = peak.template
        known = peak.match >= _MIN_MERGE_MATCH
        if not known and not may_add:
            return
        rarest = 0
        for other in range(_TEMPLATES):
            self.shares[other] -= self.shares[other] >> _SHARE_SHIFT
            if self.shares[other] < self.shares[rarest]:
                rarest = other
        if not known:
            template = rarest
            self.shares[template] = 0
        shift = 0 if not known else _YOUNG_SHIFT if self.shares[template] < _MATURE_SHARE else _MATURE_SHIFT
        self.shares[template] += _BEAT_SHARE
        first = template * _SHAPE_STEPS
        half = 1 << shift >> 1
        energy = 0
        for slot in range(_SHAPE_STEPS):
            mean = self.means[first + slot]
            mean += (peak.shape[slot] - mean + half) >> shift
            self.means[first + slot] = mean
            energy += mean * mean
        self.energies[template] = energy
