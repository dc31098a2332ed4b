"""The columns of the report's tables."""

from collections.abc import Mapping

from vagus.descriptions import (
    APG_RATIOS,
    BREATHING_RATE,
    CAUSES,
    EEG_BANDS_HZ,
    EEG_QUALITY,
    FRACTION,
    NETWORK_MEASURES,
    QUALITY,
    SUMMED_STATES,
    Measure,
    Output,
    measures_in,
)
from vagus_tools.report.gather import ANNOTATIONS

Layout = Mapping[str, tuple[str, str]]  # A title and a format for each value.


def state_key(name: str) -> str:
    """The key of the median of a `state` field. A `network` field, or a phase's own HRV, may have the same name."""
    return f"state.{name}"


def network_key(name: str) -> str:
    return f"network.{name}"


def _column(measure: Measure, prefix: str = "") -> tuple[str, str]:
    measure = measure.styled_for(Output.REPORT_TABLE)
    unit = "" if measure.unit in ("", FRACTION) else f" ({measure.unit})"
    return prefix + measure.label + unit, measure.format_spec


STATE: Layout = {name: (term.label, ".0%") for name, term in SUMMED_STATES.items()} | {
    state_key(measure.name): _column(measure, "Median ") for measure in measures_in(Output.REPORT_TABLE)
}
REASONS: Layout = {f"reason.{name}": (f"{cause.label} (s)", ".0f") for name, cause in CAUSES.items()}
HRV_REASONS: Layout = {f"hrv_{key}": column for key, column in REASONS.items()}
TIME: Layout = {
    "count": ("Normal intervals", ".0f"),
    "covered": ("Time covered for HRV", ".0%"),
    "rate": ("Mean HR (bpm)", ".1f"),
    "mean": ("Mean NN (ms)", ".0f"),
    "sdnn": ("SDNN (ms)", ".1f"),
    "rmssd": ("RMSSD (ms)", ".1f"),
    "pnn50": ("pNN50 (%)", ".1f"),
}
FREQUENCY: Layout = {name: (f"{name.upper()} (ms²)", ".0f") for name in ("vlf", "lf", "hf")} | {
    "total": ("Total (ms²)", ".0f"),
    "lf_nu": ("LF (n.u.)", ".0f"),
    "lf_hf": ("LF/HF", ".2f"),
    "lf_peak": ("LF peak (Hz)", ".2f"),
    "hf_peak": ("HF peak (Hz)", ".2f"),
    "segment": ("Segment (s)", ".0f"),
}
POINCARE: Layout = {
    "sd1": ("SD1 (ms)", ".1f"),
    "sd2": ("SD2 (ms)", ".1f"),
    "sd2_sd1": ("SD2/SD1", ".2f"),
    "area": ("Area (ms²)", ".0f"),
}
APG: Layout = {name: (name.replace("_a", "/a"), ".2f") for name in APG_RATIOS} | {"aging_index": ("Aging index", ".2f")}
BREATHING: Layout = {state_key(BREATHING_RATE.name): _column(BREATHING_RATE), "breathing_known": ("Time known", ".0%")}
BANDS: Layout = {name: (f"{name.capitalize()} (dB)", "+.1f") for name in EEG_BANDS_HZ}
NETWORK: Layout = {state_key(EEG_QUALITY.name): _column(EEG_QUALITY)} | {
    network_key(measure.name): _column(measure) for measure in NETWORK_MEASURES
}
REPAIR: Layout = {name: (name.capitalize(), ".0f") for name in ("beats", *ANNOTATIONS)} | {
    "marked": ("Marked", ".1%"),
    "premature": ("Premature", ".0f"),
    "pause": ("Pauses", ".0f"),
    "filled": ("Filled in", ".0f"),
    "forecast_s": ("Forecast (s)", ".0f"),
    state_key(QUALITY.name): _column(QUALITY, "Median "),
}
