"""Whole texts on a `state` message: its status and its advice."""

from collections.abc import Callable
from dataclasses import dataclass

from vagus.descriptions.enumerations import CAUSES
from vagus.descriptions.shown_states import SHOWN_STATES, shown_state
from vagus.messages import State

NO_MOVEMENT_SIGNAL = (
    "With no movement signal, standing or a gentle walk cannot be told from stress. "
    "Connect an accelerometer (acc, as in a Polar H10) or a motion signal, such as a step count."
)


def lacks_movement_signal(state: State) -> bool:
    """Whether `NO_MOVEMENT_SIGNAL` applies. It is about the heart, so not to a person with only an EEG."""
    return state.heart_rate_bpm is not None and state.motion_g is None and state.motion is None


@dataclass(frozen=True)
class Text:
    """Plain words on a `state` message, for outputs that only pass values on. Home Assistant takes 255 characters."""

    name: str  # Of an entity and an OSC address, so it must never change.
    label: str
    icon: str
    read: Callable[[State], str]


def _status(state: State) -> str:
    shown = shown_state(state.state, state.reason, state.asleep)
    if not state.reason:
        return SHOWN_STATES[shown].label
    cause = CAUSES[state.reason].label
    return cause if shown == "no_signal" else f"{SHOWN_STATES[shown].label}: {cause.lower()}"


def _advice(state: State) -> str:
    if state.reason:
        return CAUSES[state.reason].advice
    advice = SHOWN_STATES[shown_state(state.state, None, state.asleep)].advice
    return f"{advice} {NO_MOVEMENT_SIGNAL}" if state.state == "stressed" and lacks_movement_signal(state) else advice


def _hrv_advice(state: State) -> str:
    return CAUSES[state.hrv_reason].advice if state.hrv_reason else ""


TEXTS = (
    Text("status", "Status", "mdi:information-outline", _status),
    Text("advice", "Advice", "mdi:lightbulb-outline", _advice),
    Text("hrv_advice", "Advice on HRV", "mdi:lightbulb-outline", _hrv_advice),
)
