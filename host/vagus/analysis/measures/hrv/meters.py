"""The HRV indices of a state: each row of `descriptions.MEASURES` that names a module of this package."""

from importlib import import_module
from typing import Protocol

from vagus.analysis.measures.hrv.series import NnSeries
from vagus.descriptions import MEASURES


class Meter(Protocol):
    """The class that such a module has, under this name. Each person has one of their own."""

    def measure(self, t: int, series: NnSeries) -> dict[str, float | None]:
        """Called each second. Gives its measures by their names, with `None` for what is not known."""


def build_meters() -> list[Meter]:
    modules = dict.fromkeys(measure.module for measure in MEASURES if measure.module)
    return [import_module(f"{__package__}.{module}").Meter() for module in modules]
