"""The HRV in a state, and the measures that a stress model reads."""

from collections.abc import Sequence
from math import log

from vagus.analysis.beats.annotation import NnInterval
from vagus.analysis.measures.hrv.frequency_domain import band_powers
from vagus.analysis.measures.hrv.window import NnWindow

RATE_S, SHORT_S, TIME_DOMAIN_S, SPECTRUM_S = 10, 30, 60, 120
SPECTRUM_EVERY_S = 5
MEASURES = ("log_rate_10s", "log_rate_30s", "log_rmssd_30s", "log_sdnn_30s")
SHORT_SPECTRUM = ("hf_30s", "lf_hf_30s")  # The thesis's inputs, which have no baseline.
MIN_SHORT_SPECTRUM_S = 24


class Hrv:
    def __init__(self) -> None:
        self._windows = tuple(NnWindow(length_s) for length_s in (RATE_S, SHORT_S, TIME_DOMAIN_S, SPECTRUM_S))
        self._rate, self._short, self._minute, self._long = self._windows
        self._by_length = {window.length_s: window for window in self._windows}
        self._powers: tuple[float, float] | None = None
        self._measures: dict[str, float] = {}
        self.short_spectrum: dict[str, float] = {}  # By the names in `SHORT_SPECTRUM`, if known.
        self.short_spectrum_wanted = True

    def window(self, length_s: int) -> NnWindow:
        return self._by_length[length_s]

    def add(self, interval: NnInterval) -> None:
        for window in self._windows:
            window.add(interval)

    def replace(self, start_s: float, stop_s: float, intervals: Sequence[NnInterval]) -> None:
        """Puts these in place of the intervals that end after `start_s` and up to `stop_s`."""
        for window in self._windows:
            later = [interval for interval in window.rewind(start_s) if interval.t > stop_s]
            for interval in (*intervals, *later):
                window.add(interval)

    def advance(self, t: int) -> None:
        for window in self._windows:
            window.advance(t)
        if t % SPECTRUM_EVERY_S == 0:
            self._powers = band_powers(self._long.intervals)
        if t % SPECTRUM_EVERY_S == 0 and self.short_spectrum_wanted:
            lf, hf = band_powers(self._short.intervals, MIN_SHORT_SPECTRUM_S) or (0, 0)
            self.short_spectrum = dict(zip(SHORT_SPECTRUM, (hf, lf / hf), strict=True)) if hf > 1e-6 else {}

    @property
    def repaired_share(self) -> float | None:
        return self._minute.repaired_share

    @property
    def imputed_share(self) -> float:
        return self._minute.imputed_share

    def fields(self) -> dict[str, float | None]:
        """By their names in a `State`."""
        lf, hf = self._powers or (None, None)
        return {
            "heart_rate_bpm": self._rate.heart_rate_bpm,
            "rmssd_ms": self._minute.rmssd_ms,
            "sdnn_ms": self._minute.sdnn_ms,
            "sd1_ms": self._minute.sd1_ms,
            "sd2_ms": self._minute.sd2_ms,
            "lf_ms2": lf,
            "hf_ms2": hf,
            "lf_hf": lf / hf if lf is not None and hf is not None and hf > 1e-6 else None,
            "repaired_share": self.repaired_share,
            "imputed_share": self.imputed_share,
        }

    def measures(self) -> dict[str, float]:
        """Those of `MEASURES` that are known. They are logarithms, so a difference from the baseline is a ratio.

        One that a filled gap has left with too few measured intervals keeps its last value.
        """
        short = self._short
        values = (self._rate.heart_rate_bpm, short.heart_rate_bpm, short.rmssd_ms, short.sdnn_ms)
        known = {name: log(max(value, 1)) for name, value in zip(MEASURES, values, strict=True) if value is not None}
        self._measures = self._measures | known if short.imputed_share and self._rate.intervals else known
        return self._measures
