"""Each state and each measure, described once. The analysis and every output derive from these tables."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    """A numeric field of the `state` message.

    `module` names the module of `analysis.measures.hrv` whose `Meter` computes it from the NN series. Such a measure
    is withheld whenever the beats do not support HRV. Without one, a stage gives the value itself.
    """

    name: str
    module: str | None = None


MEASURES = (
    Measure("rmssd_ms", module="time_domain"),
    Measure("sdnn_ms", module="time_domain"),
    Measure("sd1_ms", module="time_domain"),
    Measure("sd2_ms", module="time_domain"),
    Measure("lf_ms2", module="frequency_domain"),
    Measure("hf_ms2", module="frequency_domain"),
    Measure("lf_hf", module="frequency_domain"),
)
