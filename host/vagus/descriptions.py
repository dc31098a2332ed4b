"""Each state and each measure, described once. The analysis and every output derive from these tables.

The JSON and the CSV hold every field of a message, in the message's order. The other outputs show what a row asks for,
which by default is all of them.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from enum import Flag, auto
from typing import Any, Generic, TypeVar

from vagus.messages import STATES, Apg, State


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


@dataclass(frozen=True, kw_only=True)
class Term:
    """The plain words for one value of an enumerated field. One with a `remedy` is a warning."""

    advice: str = ""  # Whole sentences, for the wearer at the dashboard.
    problem: str = ""  # This and the next are clauses, for the log, the summary and the report.
    remedy: str = ""


@dataclass(frozen=True, kw_only=True)
class StateTerm(Term):
    """A state's words and looks."""

    label: str
    symbol: str  # So that no colour is needed to tell it.
    light_colour: str  # In the dashboard's two themes.
    dark_colour: str
    report_colour: str
    osc_index: int  # Avatars are built on it, so it must never change.


T = TypeVar("T", bound=Term, covariant=True)


@dataclass(frozen=True)
class Enumeration(Generic[T]):
    """A field of the `state` message that holds one of a few names.

    Home Assistant and OSC get the name, if `outputs` has them. The dashboard, the summary and the report give warnings.
    """

    name: str
    label: str
    terms: Mapping[str, T] = field(hash=False)
    _: KW_ONLY
    outputs: Output = EVERYWHERE
    icon: str | None = None

    def warning(self, value: str | None) -> str | None:
        """The problem and its remedy, if that value has one."""
        term = self.terms.get(value or "")
        return f"{term.problem}: {term.remedy}" if term and term.remedy else None


_STATE_TERMS = {
    "calibrating": StateTerm(
        label="Calibrating",
        advice="Sit still, breathe as usual and do not talk, while vagus learns your rest.",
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
            advice="The signal was poor during calibration. Check the sensor, and press Recalibrate.",
        ),
    },
    outputs=~(Output.HOME_ASSISTANT | Output.OSC),
)
ENUMERATIONS: tuple[Enumeration[Term], ...] = (STATE, BASELINE)


def enumerations_in(output: Output) -> list[Enumeration[Term]]:
    return [each for each in ENUMERATIONS if output in each.outputs]


def warnings_in(output: Output, state: State | None) -> list[str]:
    """What that output should warn of, given this `state` message."""
    found = (each.warning(getattr(state, each.name)) for each in enumerations_in(output)) if state else ()
    return [warning for warning in found if warning]
