"""Each state and each measure, described once. The analysis and every output derive from these tables.

The JSON and the CSV hold every field of a message, in the message's order. The other outputs show what a row asks for,
which by default is all of them.
"""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from enum import Flag, auto
from typing import Any, Generic, TypeVar, get_args

from vagus.messages import STATES, Apg, HrvReason, Reason, State


class Output(Flag):
    """A set of the places that show a field."""

    SUMMARY = auto()  # The summary's table over the whole recording.
    PHASES = auto()  # The summary's table between marks.
    HOME_ASSISTANT = auto()
    OSC = auto()
    DASHBOARD = auto()
    REPORT_PLOT = auto()
    REPORT_TABLE = auto()


EVERYWHERE = ~Output(0)
FRACTION = "of 1"  # The unit of a value from 0 to 1.
POOR_QUALITY = 0.5  # A `quality` below this is pointed out to the user.
RECOGNITION_S = 30  # A fault of the rhythm or the signal may be this old when a state first names it.


@dataclass(frozen=True, kw_only=True)
class Style:
    """How one output departs from a measure's row. The fields are those of `Measure`, and `None` keeps the row's."""

    label: str | None = None
    unit: str | None = None
    precision: int | None = None
    percent: bool | None = None
    alias: str | None = None


@dataclass(frozen=True)
class Measure:
    """A numeric field of a message.

    `module` names the module of `analysis.measures.hrv` whose `Meter` computes it from the NN series. Such a measure
    is withheld whenever the beats do not support HRV. Without one, a stage gives the value itself.
    """

    name: str
    label: str
    unit: str = ""
    precision: int = 1  # Decimal places.
    _: KW_ONLY
    module: str | None = None
    outputs: Output = EVERYWHERE
    styles: Mapping[Output, Style] = field(default_factory=dict, hash=False)
    percent: bool = False  # Whether a fraction is shown times 100.
    alias: str | None = None  # Stands for `name` in an entity's id or an OSC address, so it must never change.
    icon: str | None = None  # This and the next two are Home Assistant's.
    device_class: str | None = None
    entity_category: str | None = None

    @property
    def key(self) -> str:
        """Its name in Home Assistant or OSC."""
        return self.alias or self.name

    @property
    def scale(self) -> int:
        return 100 if self.percent else 1

    @property
    def format_spec(self) -> str:
        return f".{self.precision}{'%' if self.percent else 'f'}"

    def styled_for(self, output: Output) -> "Measure":
        style: dict[str, Any] = vars(self.styles.get(output, Style()))
        return replace(self, **{name: value for name, value in style.items() if value is not None})


# In the order of the outputs, except that the summary's first table follows the message.
MEASURES = (
    Measure(
        "stress",
        "Stress",
        FRACTION,
        2,
        outputs=~Output.SUMMARY,
        icon="mdi:gauge",
        styles={
            Output.HOME_ASSISTANT: Style(alias="stress_percent", unit="%", percent=True, precision=0),
            Output.DASHBOARD: Style(unit="%", percent=True, precision=0),
            Output.REPORT_TABLE: Style(label="stress"),
        },
    ),
    Measure(
        "heart_rate_bpm",
        "Heart rate",
        "bpm",
        0,
        outputs=~Output.REPORT_TABLE,
        icon="mdi:heart-pulse",
        styles={Output.OSC: Style(alias="heart_rate")},
    ),
    Measure(
        "rmssd_ms",
        "RMSSD",
        "ms",
        module="time_domain",
        outputs=~(Output.OSC | Output.REPORT_TABLE),
        icon="mdi:sine-wave",
        styles={
            Output.HOME_ASSISTANT: Style(label="HRV", precision=0),
            Output.DASHBOARD: Style(label="HRV (RMSSD)", precision=0),
        },
    ),
    BREATHING_RATE := Measure(
        "breathing_rate_bpm",
        "Breathing",
        "a minute",
        outputs=~(Output.REPORT_PLOT | Output.REPORT_TABLE),  # It has a section of its own there.
        icon="mdi:lungs",
        styles={
            Output.HOME_ASSISTANT: Style(unit="breaths/min", precision=0),
            Output.OSC: Style(alias="breathing_rate"),
            Output.DASHBOARD: Style(unit="/min", precision=0),
            Output.REPORT_PLOT: Style(label="Breaths a minute", unit=""),
            Output.REPORT_TABLE: Style(label="Breaths a minute", unit=""),
        },
    ),
    Measure("sdnn_ms", "SDNN", "ms", module="time_domain", outputs=Output.SUMMARY),
    Measure("sd1_ms", "SD1", "ms", module="time_domain", outputs=Output.SUMMARY),
    Measure("sd2_ms", "SD2", "ms", module="time_domain", outputs=Output.SUMMARY),
    Measure("lf_ms2", "LF power", "ms^2", 0, module="frequency_domain", outputs=Output.SUMMARY),
    Measure("hf_ms2", "HF power", "ms^2", 0, module="frequency_domain", outputs=Output.SUMMARY),
    Measure("lf_hf", "LF/HF", "", 2, module="frequency_domain", outputs=Output.SUMMARY),
    QUALITY := Measure(
        "quality",
        "Quality",
        FRACTION,
        2,
        outputs=Output.SUMMARY | Output.HOME_ASSISTANT | Output.REPORT_PLOT,
        icon="mdi:signal",
        entity_category="diagnostic",
        styles={
            Output.HOME_ASSISTANT: Style(
                alias="quality_percent", label="Signal quality", unit="%", percent=True, precision=0
            ),
            Output.REPORT_TABLE: Style(label="quality"),
        },
    ),
    EEG_QUALITY := Measure("eeg_quality", "EEG quality", FRACTION, 2, outputs=Output.SUMMARY),
)
NO_HRV: Mapping[str, Any] = {measure.name: None for measure in MEASURES if measure.module}  # Each, as not known.

# Of the other messages: `network` for the summary and the report, `group` for its summary, `sensor` for Home Assistant.
NETWORK_MEASURES = (
    Measure("peak_hz", "Alpha peak", "Hz"),
    Measure("coherence", "Coherence", FRACTION, 2),
    Measure("small_worldness", "Small-worldness", "", 2),
    Measure("anxiety", "Anxiety model", FRACTION, 2),
)
GROUP_MEASURES = (
    Measure("people", "People", "", 0),
    Measure("centroid_ms", "Centroid", "ms", 0),
    Measure("sd1_ms", "SD1", "ms"),
    Measure("sd2_ms", "SD2", "ms"),
    Measure("area_ms2", "Area", "ms^2", 0),
    Measure("sd2_sd1", "SD2/SD1", "", 2),
    STRESSED_SHARE := Measure("stressed_share", "Under load", "", 0, percent=True),
)
BATTERY = Measure("battery_percent", "Battery", "%", 0, device_class="battery", entity_category="diagnostic")

# In the order of each electrode's list in the `eeg` field.
EEG_BANDS_HZ = {
    "delta": (2, 4),
    "theta": (4, 8),
    "alpha1": (8, 11),
    "alpha2": (11, 14),
    "beta": (14, 30),
    "gamma": (30, 45),
}
APG_WAVES = tuple(each.name.removesuffix("_t") for each in fields(Apg) if each.name.endswith("_t"))
APG_RATIOS = tuple(each.name for each in fields(Apg) if not each.name.endswith("_t"))


def measures_in(output: Output) -> list[Measure]:
    """The measures of the `state` message that an output shows, in its style."""
    return [measure.styled_for(output) for measure in MEASURES if output in measure.outputs]


def without_forecast(state: State) -> State:
    """The message with only what was measured. A quality is never a forecast."""
    if not state.forecast:
        return state
    unknown: dict[str, Any] = {each.name: None for each in MEASURES if each not in (QUALITY, EEG_QUALITY)}
    return replace(state, **unknown)


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:]}."


@dataclass(frozen=True, kw_only=True)
class Term:
    """The plain words for one value of an enumerated field. One with a `remedy` is a warning."""

    label: str = ""
    advice: str = ""  # Whole sentences, for the wearer.
    problem: str = ""  # This and the next are clauses, for the log, the summary and the report.
    remedy: str = ""
    blames_contact: bool = False  # Whether the remedy is to mend the sensor's contact.


@dataclass(frozen=True, kw_only=True)
class Cause(Term):
    """Why a verdict or HRV is withheld. Its advice is its problem and its remedy."""

    osc_index: int  # Avatars are built on it, so it must never change. 0 stands for none.
    sensor_fine: bool = False  # The cause lies in the beats' timing: there is a signal, and a heart rate.
    false_beats: bool = False  # What passes for beats is not a heart's, or is wrongly timed.

    def __post_init__(self) -> None:
        object.__setattr__(self, "advice", f"{sentence(self.problem)} {sentence(self.remedy)}")


@dataclass(frozen=True, kw_only=True)
class StateTerm(Term):
    """A state's words and looks."""

    symbol: str  # So that no colour is needed to tell it.
    light_colour: str  # In the dashboard's two themes.
    dark_colour: str
    report_colour: str
    osc_index: int  # Avatars are built on it, so it must never change.


T = TypeVar("T", bound=Term, covariant=True)


@dataclass(frozen=True)
class Enumeration(Generic[T]):
    """A field of the `state` message that holds one of a few names.

    Home Assistant and OSC get the name, if `outputs` has them, and the dashboard gives its warnings.
    """

    name: str
    label: str
    terms: Mapping[str, T] = field(hash=False)
    _: KW_ONLY
    outputs: Output = EVERYWHERE
    icon: str | None = None
    null_name: str | None = None  # Home Assistant's name for a `null` that means "there is none", and not "unknown".

    def warning(self, value: str | None) -> str | None:
        """The problem and its remedy, if that value has one."""
        term = self.terms.get(value or "")
        return f"{term.problem}: {term.remedy}" if term and term.remedy else None


_STATE_TERMS = {
    "calibrating": StateTerm(
        label="Calibrating",
        advice="Sit still and breathe as usual while vagus measures your rest. Later it learns from your quiet time.",
        symbol="◐",
        light_colour="#1769aa",
        dark_colour="#6db7f2",
        report_colour="#777777",
        osc_index=1,
    ),
    "calm": StateTerm(
        label="Calm",
        advice="Your signals look as they did at rest.",
        symbol="●",
        light_colour="#14735a",
        dark_colour="#5fd0ae",
        report_colour="#0072b2",
        osc_index=2,
    ),
    "stressed": StateTerm(
        label="Stressed",
        advice="Compared with your rest, your signals look as they do under mental load.",
        symbol="▲",
        light_colour="#b8480a",
        dark_colour="#ffa066",
        report_colour="#d55e00",
        osc_index=3,
    ),
    "active": StateTerm(
        label="Active",
        advice="You are moving or recovering, so stress is not judged.",
        symbol="◆",
        light_colour="#6b4bb0",
        dark_colour="#bba2f5",
        report_colour="#009e73",
        osc_index=4,
    ),
    "no_signal": StateTerm(
        label="No signal",
        advice="The signal cannot be read.",
        symbol="✕",
        light_colour="#566273",
        dark_colour="#a2aebe",
        report_colour="#000000",
        osc_index=0,
    ),
}
STATE = Enumeration("state", "State", {name: _STATE_TERMS[name] for name in STATES}, icon="mdi:meditation")
BASELINE = Enumeration(
    "baseline",
    "Baseline",
    {
        "good": Term(),
        "moving": Term(
            problem="the baseline was taken while moving, so stress may be missed",
            remedy="sit still",
            advice="You moved during calibration, so stress may be missed. Sit still, and press Recalibrate.",
        ),
        "poor_signal": Term(
            problem="the baseline was taken with poor signal, so stress may be misjudged",
            remedy="check the sensor's contact",
            blames_contact=True,
            advice="The signal was poor during calibration. Check the sensor, and press Recalibrate.",
        ),
    },
    outputs=~(Output.HOME_ASSISTANT | Output.OSC),
)

NO_DIAGNOSIS = "this describes the signal and is no diagnosis, as vagus is no medical device; ask a doctor if concerned"
CAUSES = {
    "movement": Cause(
        label="Movement",
        problem="movement raises the heart rate as stress does",
        remedy="keep still for a verdict",
        osc_index=1,
    ),
    "exertion": Cause(
        label="Exertion",
        problem="the heart rate is far above rest, which without a movement signal is taken for exercise",
        remedy="rest for a verdict, or connect an accelerometer or a motion signal",
        osc_index=10,
    ),
    "recovery": Cause(
        label="Recovery",
        problem="the heart is still slowing after exercise",
        remedy="rest for a few minutes",
        osc_index=2,
    ),
    "poor_signal": Cause(
        label="Poor or lost signal",
        problem="the signal is missing, or too poor to read",
        remedy="check the sensor's contact, and keep still",
        blames_contact=True,
        osc_index=3,
    ),
    "irregular_rhythm": Cause(
        label="Irregular rhythm",
        problem="the beats come at uneven times",
        remedy=NO_DIAGNOSIS,
        sensor_fine=True,
        osc_index=4,
    ),
    "ectopic_beats": Cause(
        label="Frequent premature beats",
        problem="many beats come early",
        remedy=NO_DIAGNOSIS,
        sensor_fine=True,
        osc_index=5,
    ),
    "implausible": Cause(
        label="Not a heartbeat",
        problem="what the sensor sends does not look like a heart's signal",
        remedy="moisten a dry strap, put a pulse sensor on the skin and shield it from lamps, "
        "or check that each interval is sent only once",
        false_beats=True,
        osc_index=6,
    ),
    "wrong_rate": Cause(
        label="Wrong sample rate",
        problem="the samples arrive at another rate than the stated one",
        remedy="set the source's rate= to the measured rate, which the log gives",
        false_beats=True,
        osc_index=7,
    ),
    "averaged_intervals": Cause(
        label="Averaged intervals",
        problem="the device makes its intervals up from a mean heart rate",
        remedy="for HRV, use a chest strap or an ECG that times each beat",
        osc_index=8,
    ),
    "abnormal_beats": Cause(
        label="Beats out of step",
        problem="too many beats are early, late or missing",
        remedy="keep still; noise can cause this as well as the rhythm, and it is no diagnosis",
        sensor_fine=True,
        osc_index=9,
    ),
}
# The dashboard, the summary and the report each have a place of their own for these three.
_BY_NAME = Output.HOME_ASSISTANT | Output.OSC
REASON = Enumeration(
    "reason",
    "Why stress is not judged",
    {name: CAUSES[name] for name in get_args(Reason)},
    outputs=_BY_NAME,
    icon="mdi:help-circle-outline",
    null_name="none",
)
HRV_REASON = Enumeration(
    "hrv_reason",
    "Why HRV is withheld",
    {name: CAUSES[name] for name in get_args(HrvReason)},
    outputs=_BY_NAME,
    icon="mdi:help-circle-outline",
    null_name="none",
)
RHYTHM = Enumeration(
    "rhythm",
    "Rhythm (no diagnosis)",
    {
        "regular": Term(label="Regular"),
        "ectopic": Term(label=CAUSES["ectopic_beats"].label),
        "irregular": Term(label="Irregular"),
    },
    outputs=_BY_NAME,
    icon="mdi:pulse",
)
ENUMERATIONS: tuple[Enumeration[Term], ...] = (STATE, BASELINE, REASON, RHYTHM, HRV_REASON)


@dataclass(frozen=True)
class Indicator:
    """Something that is on or off: a binary sensor in Home Assistant, and a Bool in OSC."""

    name: str  # Of an entity and an OSC address, so it must never change.
    label: str
    icon: str


ASLEEP = Indicator("asleep", "Asleep", "mdi:sleep")
INDICATORS = (ASLEEP,)  # The fields of the `state` message.
EPISODE = Indicator("episode", "Stress episode", "mdi:head-alert-outline")  # The last `episode` message's `ongoing`.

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


def enumerations_in(output: Output) -> list[Enumeration[Term]]:
    return [each for each in ENUMERATIONS if output in each.outputs]
