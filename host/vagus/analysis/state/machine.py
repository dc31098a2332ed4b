"""From one second's reading to the person's state."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from vagus.messages import StateName

ENTER, LEAVE = 0.58, 0.42
SMOOTHING_S = 4
DWELL_S = 10  # The least time between two changes.
HOLD_S = 4  # The last verdict stands for this long while there is a signal that no model can judge.
FORGET_S = 30  # After this long without a verdict, the next one starts afresh.


@dataclass(frozen=True, slots=True)
class Features:
    """All that is known of a person in one second. Nothing in it depends on a model."""

    features: Mapping[str, float]
    present: bool = True  # Whether there is a signal. It stays true across a brief dropout.
    calibrated: bool = True
    active: bool = False  # Exercising, or recovering from it.
    kind: str | None = None  # Of the heart signal in use.


@dataclass(frozen=True, slots=True)
class StateEstimate:
    state: StateName
    stress: float | None = None
    model: str | None = None


Prediction = tuple[float, str]  # A probability of stress, and the name of the model that gave it.


class StateMachine:
    def __init__(self, ask: Callable[[Features], Prediction | None], inputs: Collection[str] | None = None) -> None:
        """`inputs` names the only features that `ask` reads, where that is known."""
        self._ask = ask
        self._inputs = inputs
        self._last: StateEstimate | None = None
        self._silent_s = 0
        self._dwell_s = 0

    def reads(self, features: Collection[str]) -> bool:
        """Whether any of these may matter."""
        return self._inputs is None or any(name in self._inputs for name in features)

    def judge(self, reading: Features) -> StateEstimate:
        """Called each second."""
        self._silent_s += 1
        if self._silent_s > FORGET_S or not reading.calibrated:
            self._last = None
        if reading.active:
            return StateEstimate("active")
        if not reading.present:
            return StateEstimate("no_signal")
        if not reading.calibrated:
            return StateEstimate("calibrating")
        if opinion := self._ask(reading):
            self._follow(*opinion)
        return self._last if self._last and self._silent_s <= HOLD_S else StateEstimate("no_signal")

    def _follow(self, stress: float, model: str) -> None:
        self._silent_s, self._dwell_s = 0, self._dwell_s - 1
        state: StateName = "stressed" if stress > 0.5 else "calm"
        if (last := self._last) and last.stress is not None:
            stress = last.stress + (stress - last.stress) / SMOOTHING_S
            state = last.state
            if self._dwell_s <= 0 and (stress < LEAVE if state == "stressed" else stress > ENTER):
                state, self._dwell_s = "calm" if state == "stressed" else "stressed", DWELL_S
        self._last = StateEstimate(state, stress, model)
