"""Whether there is a signal to judge, and whether the person is at rest."""

from typing import NamedTuple

from vagus.analysis.channels.base import DROPOUT_S
from vagus.analysis.context.exercise import ExerciseDetector
from vagus.analysis.measures.hrv.inputs import LOG_RATE_30S
from vagus.analysis.measures.stage import Measures

MOVING_SHARE = 0.5  # Of the last seconds: this much movement would spoil a resting baseline.


class Context(NamedTuple):
    """The circumstances of one second. A signal stays present across a brief dropout."""

    heart_present: bool = True
    eeg_present: bool = False
    moving: bool = False  # Too much for a resting baseline. Exercise and the recovery from it count.
    active: bool = False  # Exercising, or recovering from it.

    @property
    def present(self) -> bool:
        return self.heart_present or self.eeg_present


class ContextStage:
    """The watch on a person's signal and activity."""

    def __init__(self, *, has_heart: bool) -> None:
        self._exercise = ExerciseDetector()
        self._detected_t = 0 if has_heart else -DROPOUT_S  # When the heart signal was last usable.

    def advance(self, measures: Measures, resting_log_rate: float | None) -> Context:
        """`resting_log_rate` is the baseline's, as it stood after the last second."""
        t, heart, motion = measures.t, measures.heart, measures.motion
        if heart.detecting:
            self._detected_t = t
        moving = False
        if motion:
            moving = self._exercise.active or motion.moving_share >= MOVING_SHARE
            log_rate = heart.inputs.get(LOG_RATE_30S)
            rise = None if log_rate is None or resting_log_rate is None else log_rate - resting_log_rate
            self._exercise.advance(motion.movements, rise)
        heart_present = t - self._detected_t < DROPOUT_S or heart.bridged
        eeg_present = measures.eeg is not None and (t < DROPOUT_S or measures.eeg.alive)
        return Context(heart_present, eeg_present, moving, self._exercise.active)
