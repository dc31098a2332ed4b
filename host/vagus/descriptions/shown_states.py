"""The states as a reader is shown them, and as time is summed up."""

from dataclasses import replace

from vagus.descriptions.enumerations import ASLEEP, CAUSES, STATE
from vagus.messages import State

# Programs rely on the five states. A reader is shown two more, where `no_signal` would be untrue, or `calm` too little.
NOT_JUDGED = "not_judged"
SHOWN_STATES = {
    **STATE.terms,
    ASLEEP.name: replace(
        STATE.terms["calm"],
        label=ASLEEP.label,
        advice="Your signals look as they do in sleep, which counts as calm.",
        symbol="☾",
        light_colour="#3a4a9f",
        dark_colour="#9fb0ff",
        report_colour="#332288",
    ),
    NOT_JUDGED: replace(
        STATE.terms["no_signal"],
        label="Not judged",
        advice="Stress is not judged in this rhythm.",
        symbol="■",
        light_colour="#8f4d74",
        dark_colour="#e3a5cb",
        report_colour="#cc79a7",
    ),
}
# Where time is summed up, a verdict that is only forecast is kept apart from the measured ones.
FORECAST = "forecast"
SUMMED_STATES = {
    **SHOWN_STATES,
    FORECAST: replace(STATE.terms["no_signal"], label="Forecast", report_colour="#bbbbbb"),
}


def shown_state(state: str, reason: str | None, asleep: bool | None = None) -> str:
    """The key in `SHOWN_STATES` for these fields."""
    if asleep and state == "calm":
        return ASLEEP.name
    return NOT_JUDGED if state == "no_signal" and reason in CAUSES and CAUSES[reason].sensor_fine else state


def summed_state(state: State) -> str:
    """The key in `SUMMED_STATES`."""
    if state.forecast and state.state in ("calm", "stressed"):
        return FORECAST
    return shown_state(state.state, state.reason, state.asleep)
