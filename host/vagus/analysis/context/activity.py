"""Whether the heart rate is due to what the body does: movement, exertion, the recovery from them, or sleep."""

from typing import NamedTuple

from vagus.analysis.context.exercise import ExerciseDetector
from vagus.analysis.context.movement import MovementLoad, MovementTracker
from vagus.analysis.log_rate import to_fixed, to_float
from vagus.analysis.measures.motion.meter import Motion
from vagus.messages import Reason
from vagus_core.exertion import EffortTracker
from vagus_core.sleep import SleepDetector

MOVING_SHARE = 0.5  # Of the last seconds: this much movement would spoil a resting baseline.
MIN_EFFORT_RISE = 0.04  # Over the allowance. Movement that raises the rate by less hides no stress, and is `calm`.
GETTING_UP_S = 30  # The heart's answer to rising from bed peaks within this.


class RestingRate(NamedTuple):
    """What the baseline says of the heart's rest. Rates are logarithms."""

    rate: float
    usual: float  # Over the waking day.
    allowance: float  # How far a calm heart strays above `rate`.
    learnt_s: int  # The quiet time behind these.
    quiet: bool  # Whether the last second was such time.
    held: bool  # Whether a deliberate baseline still stands unchanged.


class Activity(NamedTuple):
    """What the body does in one second."""

    reason: Reason | None  # Why stress cannot be judged.
    moving: bool  # Too much for a resting baseline.
    explained: float  # The rise in the logarithm of the heart rate that recent movement accounts for,
    residue: float  # and that which an effort has left.
    asleep: bool


class ActivityTracker:
    """The heart rate beside the movement, as far as that is known."""

    def __init__(self) -> None:
        self._exercise = ExerciseDetector()
        self._movement = MovementTracker()
        self._effort = EffortTracker()
        self._sleep = SleepDetector()
        self._getting_up_s = 0

    def advance(
        self,
        rates: tuple[float, float] | None,
        motion: Motion | None,
        resting: RestingRate | None,
        *,
        measured: bool,
        slow_breathing: bool,
    ) -> Activity:
        """`rates` are the logarithms of the heart rate over 10 s and 30 s, and `measured` says that they are sound."""
        exercise, effort = self._exercise, self._effort
        moving, load = False, MovementLoad()
        if motion:
            moving = exercise.active or motion.moving_share >= MOVING_SHARE
            exercise.advance(motion.movements, rates[1] - resting.rate if rates and resting else None)
            load = self._movement.advance(motion, resting is None or resting.quiet)
            self._getting_up_s = GETTING_UP_S if motion.lying else max(self._getting_up_s - 1, 0)
        lying = motion.lying if motion else None
        if rates and resting:
            fast, slow = rates[0] - resting.rate, rates[1] - resting.rate
            if load.known:
                busy = load.moving or (self._getting_up_s > 0 and not lying)
                working = busy and fast > resting.allowance + MIN_EFFORT_RISE
            else:
                rest = to_fixed(max(resting.rate, resting.usual))
                working = effort.test(to_fixed(rates[0]), to_fixed(rates[1]), rest, resting.held) and not slow_breathing
            effort.add(to_fixed(fast), to_fixed(slow), working)
        else:
            effort.skip()
        up = exercise.going or effort.ongoing() or lying is False or (slow_breathing and not self._sleep.asleep)
        self._watch_sleep(rates[0] if rates and measured else None, load, resting, up, bool(lying))

        reason: Reason | None = None
        if exercise.going:
            reason = "movement"
        elif self._sleep.asleep:
            pass
        elif effort.ongoing():
            reason = "movement" if load.known else "exertion"
        elif exercise.active or (effort.recovering() and not slow_breathing):
            reason = "recovery"
        asleep = self._sleep.asleep and reason is None
        return Activity(reason, moving, load.explained, to_float(effort.residue), asleep)

    def _watch_sleep(
        self, rate: float | None, load: MovementLoad, resting: RestingRate | None, up: bool, lying: bool
    ) -> None:
        if rate is not None:
            self._sleep.add_rate(to_fixed(rate))
        if load.stirring is not None:
            self._sleep.add_movement(load.stirring)
        usual, learnt_s = (to_fixed(resting.usual), resting.learnt_s) if resting else (0, 0)
        self._sleep.advance(usual, learnt_s, up, lying)
