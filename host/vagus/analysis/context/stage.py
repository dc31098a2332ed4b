"""Whether a second can be judged, and why not."""

from typing import NamedTuple

from vagus.analysis.channels.base import DROPOUT_S
from vagus.analysis.context.activity import ActivityTracker, RestingRate
from vagus.analysis.context.heart import HeartSignalGate
from vagus.analysis.measures.hrv.inputs import log_rates
from vagus.analysis.measures.stage import Measures
from vagus.messages import Reason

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
    activity: Reason | None = None  # Movement or exertion, or the recovery from it.
    asleep: bool | None = None
    slow_breathing: bool = False
    lying: bool = False  # As far as is known.
    explained: float = 0.0  # These two are as in `Activity`.
    residue: float = 0.0

    @property
    def reason(self) -> Reason | None:
        """Why no signal can be judged. An EEG does not need the heart."""
        return None if self.eeg_present else self.heart_reason


class ContextStage:
    """The watch on a person's signal and activity."""

    def __init__(self, *, has_heart: bool) -> None:
        self._heart = HeartSignalGate(has_heart=has_heart)
        self._ectopic_t = -AFTER_ECTOPIC_S
        self._activity = ActivityTracker()

    def advance(self, measures: Measures, resting: RestingRate | None) -> Context:
        """`resting` is the baseline's, as it stood after the last second."""
        t, heart, motion, eeg = measures.t, measures.heart, measures.motion, measures.eeg
        present, reason, provisional = self._heart.advance(t, heart)
        if heart.rhythm == "ectopic":
            self._ectopic_t = t
        uneven = heart.jumps >= UNEVEN_JUMPS or t - self._ectopic_t < AFTER_ECTOPIC_S
        judged = present and reason is None
        slow_breathing = judged and heart.slow_breathing
        # A rate that an unusual rhythm has raised is no exertion.
        rates = log_rates(heart.inputs) if present and reason in (None, "poor_signal") else None
        activity = self._activity.advance(
            rates, motion, resting, measured=judged and not provisional, slow_breathing=slow_breathing
        )
        eeg_present = eeg is not None and (t < DROPOUT_S or eeg.alive) and not eeg.wrong_rate
        if eeg and eeg.wrong_rate and not present:
            reason = "wrong_rate"
        return Context(
            heart_present=present,
            heart_reason=reason,
            provisional=provisional,
            uneven=uneven,
            eeg_present=eeg_present,
            moving=activity.moving,
            activity=activity.reason if judged or motion else None,  # Noise must not pass for exertion.
            asleep=activity.asleep if activity.asleep or judged else None,
            slow_breathing=slow_breathing,
            lying=bool(motion and motion.lying),
            explained=activity.explained,
            residue=activity.residue,
        )
