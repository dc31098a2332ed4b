"""A stored baseline, and its check against the heart that is now worn with it."""

from dataclasses import dataclass
from math import exp, log
from typing import Annotated

import msgspec

from vagus.analysis.log_rate import to_float
from vagus.messages import BaselineFlag
from vagus_core.rest import FIRST_WANDER

MAX_SECONDS = 1 << 30  # What the core can count.
Duration = Annotated[int, msgspec.Meta(ge=0, le=MAX_SECONDS)]
AGREEING, CONFIRM_S = log(1.2), 60  # This near for this long in all, and the baseline is the wearer's.
PLAIN_S, DOUBTFUL_S = 120, 1800  # How long a contradiction must last: where nothing else explains it, and otherwise.
# Sleep can lower the rate by a third. So a fall is plain only if it is deeper, or from a rest that was unusually high.
DEEP_FALL, FALL, HIGH_REST_BPM = log(0.55), log(0.75), 90
# A walk can raise it by half. So a rise is plain only from an unusually low rest, and never to a rate of exercise.
RISE, LOW_REST_BPM, MAX_RISEN_BPM = log(1.5), 45, 110


@dataclass(frozen=True)
class StoredBaseline:
    """The part of a baseline that holds across a restart. The last three are as in `RestTracker`."""

    flag: BaselineFlag
    centres: dict[str, float]
    learnt_s: Duration = 0
    wander: float = to_float(FIRST_WANDER)
    hold_s: Duration = 0


class StoredBaselineCheck:
    """A tally of the seconds that agree with a stored resting rate, and of those that contradict it."""

    def __init__(self, resting_log_rate: float) -> None:
        self._resting_bpm = exp(resting_log_rate)
        self._agreeing_s = 0
        self._against = 0  # In units of which `DOUBTFUL_S` contradict it.

    def contradicts(self, log_rate: float) -> bool:
        """Takes each still second of good signal."""
        rise = log_rate - log(self._resting_bpm)
        self._agreeing_s += abs(rise) < AGREEING
        if self._agreeing_s >= CONFIRM_S:
            return False
        if rise < DEEP_FALL or (rise < FALL and self._resting_bpm > HIGH_REST_BPM):
            self._against += DOUBTFUL_S // PLAIN_S
        elif rise > RISE and self._resting_bpm * exp(rise) < MAX_RISEN_BPM:
            self._against += DOUBTFUL_S // PLAIN_S if self._resting_bpm < LOW_REST_BPM else 1
        return self._against >= DOUBTFUL_S
