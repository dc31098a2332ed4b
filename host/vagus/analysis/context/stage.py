"""Whether a second can be judged, and why not."""

from typing import NamedTuple

from vagus.analysis.channels.base import DROPOUT_S
from vagus.analysis.context.exercise import ExerciseDetector
from vagus.analysis.context.heart import HeartSignalGate
from vagus.analysis.measures.hrv.inputs import LOG_RATE_30S
from vagus.analysis.measures.stage import Measures
from vagus.messages import Reason

MOVING_SHARE = 0.5  # Of the last seconds: this much movement would spoil a resting baseline.
# Stress evens the beats out. A rate that rises as they turn uneven is more likely a change of rhythm, which takes 20 s
# to recognise.
UNEVEN_JUMPS = 2
AFTER_ECTOPIC_S = 60  # Such a change often begins with a burst of premature beats.


class Context(NamedTuple):
    """The circumstances of one second. A signal stays present across a brief dropout."""

    heart_present: bool = True  # Whether there is a heart rate to give.
    heart_reason: Reason | None = None  # Why the heart cannot be judged.
    provisional: bool = False  # Whether the heart's values are fit to keep a verdict, but not to change one.
    uneven: bool = False  # Whether the latest beats vary too much for a rise in their rate to be stress.
    eeg_present: bool = False
    moving: bool = False  # Too much for a resting baseline. Exercise and the recovery from it count.
    activity: Reason | None = None  # Exercise, or the recovery from it.
    asleep: bool | None = None

    @property
    def reason(self) -> Reason | None:
        """Why no signal can be judged. An EEG does not need the heart."""
        return None if self.eeg_present else self.heart_reason


class ContextStage:
    """The watch on a person's signal and activity."""

    def __init__(self, *, has_heart: bool) -> None:
        self._heart = HeartSignalGate(has_heart=has_heart)
        self._ectopic_t = -AFTER_ECTOPIC_S
        self._exercise = ExerciseDetector()

    def advance(self, measures: Measures, resting_log_rate: float | None) -> Context:
        """`resting_log_rate` is the baseline's, as it stood after the last second."""
        t, heart, motion, eeg = measures.t, measures.heart, measures.motion, measures.eeg
        present, reason, provisional = self._heart.advance(t, heart)
        if heart.rhythm == "ectopic":
            self._ectopic_t = t
        uneven = heart.jumps >= UNEVEN_JUMPS or t - self._ectopic_t < AFTER_ECTOPIC_S
        moving, exercise = False, self._exercise
        if motion:
            moving = exercise.active or motion.moving_share >= MOVING_SHARE
            log_rate = heart.inputs.get(LOG_RATE_30S) if present else None
            rise = None if log_rate is None or resting_log_rate is None else log_rate - resting_log_rate
            exercise.advance(motion.movements, rise)
        activity: Reason | None = "movement" if exercise.going else "recovery" if exercise.active else None
        eeg_present = eeg is not None and (t < DROPOUT_S or eeg.alive) and not eeg.wrong_rate
        if eeg and eeg.wrong_rate and not present:
            reason = "wrong_rate"
        return Context(present, reason, provisional, uneven, eeg_present, moving, activity)
