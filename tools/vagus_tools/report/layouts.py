"""The columns of the report's tables."""

from collections.abc import Mapping

from vagus.analysis.measures.eeg_bands import BANDS_HZ
from vagus.analysis.measures.pulse.shape import RATIOS
from vagus.commands.summary import NETWORK_MEASURES
from vagus.messages import STATES
from vagus_tools.report.gather import MARKS

Layout = Mapping[str, tuple[str, str]]  # A title and a format for each value.

STATE: Layout = {name: (name.replace("_", " ").capitalize(), ".0%") for name in STATES} | {
    "stress": ("Median stress", ".2f")
}
TIME: Layout = {
    "count": ("Intervals", ".0f"),
    "covered": ("Time covered", ".0%"),
    "rate": ("Mean HR (bpm)", ".1f"),
    "mean": ("Mean RR (ms)", ".0f"),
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
APG: Layout = {name: (name.replace("_a", "/a"), ".2f") for name in RATIOS} | {"aging_index": ("Aging index", ".2f")}
BREATHING: Layout = {"breathing_rate_bpm": ("Breaths a minute", ".1f"), "breathing_known": ("Time known", ".0%")}
BANDS: Layout = {name: (f"{name.capitalize()} (dB)", "+.1f") for name in BANDS_HZ}
NETWORK: Layout = {"eeg_quality": ("EEG quality", ".2f")} | {
    name: (title + " (Hz)" * (unit == "Hz"), form.strip("{:}"))
    for name, (title, form, unit) in NETWORK_MEASURES.items()
}
REPAIR: Layout = {name: (name.capitalize(), ".0f") for name in ("beats", *MARKS)} | {
    "marked": ("Marked", ".1%"),
    "filled": ("Filled in", ".0f"),
    "forecast": ("Forecast (s)", ".0f"),
    "quality": ("Median quality", ".2f"),
}
