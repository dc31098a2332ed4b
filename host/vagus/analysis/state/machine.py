"""From one second's features to the person's state."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from vagus.analysis.baseline.stage import Features
from vagus.analysis.context.stage import Context
from vagus.analysis.models.classifier import Prediction
from vagus.messages import Reason, StateName

ENTER, LEAVE = 0.58, 0.42
SMOOTHING_S = 4
DWELL_S = 10  # The least time between two changes.
MAX_CALM_STRESS = 0.25  # In sleep and in slow, deep breathing, whatever a model says.
HOLD_S = 4  # The last verdict stands for this long while there is a signal that no model can judge.
FORGET_S = 30  # After this long without a verdict, the next one starts afresh.


class StateEstimate(NamedTuple):
    """A state. If it is a verdict, `calm` or `stressed`, it has the smoothed probability and the model's name."""

    state: StateName
    stress: float | None = None
    model: str | None = None
    reason: Reason | None = None  # Why there is no verdict, if the state is `active` or `no_signal`.


class StateMachine:
    """The smoothing and hysteresis between a model's predictions and the state."""

    def __init__(self, predict: Callable[[Features], Prediction | None], inputs: Collection[str] | None = None) -> None:
        """`inputs` names the only features that `predict` reads, where that is known."""
        self._predict = predict
        self._inputs = inputs
        self._last: StateEstimate | None = None
        self._silent_s = 0
        self._dwell_s = 0

    def reads(self, features: Collection[str]) -> bool:
        """Whether any of these may matter."""
        return self._inputs is None or any(name in self._inputs for name in features)

    def advance(self, features: Features, context: Context) -> StateEstimate:
        self._silent_s += 1
        if self._silent_s > FORGET_S or not features.calibrated:
            self._last = None
        if context.activity:
            return StateEstimate("active", reason=context.activity)
        if reason := context.reason:
            if reason != "poor_signal":  # The last seconds before such a fault is recognised are already spoilt by it.
                self._last = None
            return StateEstimate("no_signal", reason=reason)
        if not features.calibrated:
            return StateEstimate("calibrating")
        reason = context.heart_reason or ("abnormal_beats" if context.uneven else "poor_signal")
        if context.asleep and self._last and self._stressed:
            self._last = self._last._replace(state="calm", stress=MAX_CALM_STRESS)
        if context.provisional and not context.eeg_present:
            self._silent_s = 0
        elif prediction := self._predict(features):
            stress, model = prediction
            if features.ruled_calm:
                stress = min(stress, MAX_CALM_STRESS)
            if context.uneven and features.kind and stress > 0.5 and not self._stressed:
                self._silent_s = 0
            else:
                self._update(stress, model)
        if self._last and self._silent_s <= HOLD_S:
            return self._last
        return StateEstimate("no_signal", reason=reason)

    @property
    def _stressed(self) -> bool:
        return self._last is not None and self._last.state == "stressed"

    def _update(self, stress: float, model: str) -> None:
        self._silent_s, self._dwell_s = 0, self._dwell_s - 1
        state: StateName = "stressed" if stress > 0.5 else "calm"
        if (last := self._last) and last.stress is not None:
            stress = last.stress + (stress - last.stress) / SMOOTHING_S
            state = last.state
            if self._dwell_s <= 0 and (stress < LEAVE if state == "stressed" else stress > ENTER):
                state, self._dwell_s = "calm" if state == "stressed" else "stressed", DWELL_S
        self._last = StateEstimate(state, stress, model)
