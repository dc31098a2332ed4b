"""What one PPG can be trusted to say of the heart: by its beats, by the rate tracker, or by a gap's forecast."""

from collections import deque
from collections.abc import Mapping
from math import exp, log
from statistics import fmean

from vagus.analysis.channels.base import ChannelProcessor, ChannelSecond
from vagus.analysis.measures.hrv.series import RATE_S, SHORT_S, TIME_DOMAIN_S, Hrv
from vagus.analysis.measures.pulse.rate_tracker import RateTracker

MIN_RATE_COVERAGE = 0.75  # The share of a window that measured intervals must cover to give its rate,
MIN_HRV_COVERAGE = 0.6  # and its variability.
MIN_HRV_QUALITY = 0.65  # The mean quality of pulses below which their timing inflates the variability.
MAX_DISAGREEMENT = 0.1  # As a logarithm: how far another rate may be from the tracker's.
LAG_S = 4  # The tracker's own window is centred this long ago.
LATEST = 3  # The tracker's estimates that make the 10 s rate.
TRACKED_QUALITY = 0.4  # At full confidence.
VARIABILITY = ("rmssd_ms", "sdnn_ms", "sd1_ms", "sd2_ms", "lf_ms2", "hf_ms2", "lf_hf")


class PulseRate:
    def __init__(self, hrv: Hrv) -> None:
        self._hrv = hrv
        self._tracker = RateTracker()
        self._tracked: deque[float | None] = deque(maxlen=SHORT_S - LAG_S)
        self._rates: dict[str, float] = {}
        self._qualities: deque[float] = deque(maxlen=TIME_DOMAIN_S)
        self._start_t: int | None = None  # Of the first usable second.
        self._t = 0
        self._was_clean = False  # When it was last usable, with no sign since that the rate has changed.
        self._forecast = False  # Whether a forecast stands for the heart.

    @property
    def tracking(self) -> bool:
        return self._tracker.log_bpm is not None

    @property
    def known(self) -> bool:
        """Whether there is a rate."""
        return self._forecast or bool(self._rates)

    def quality(self, by_beats: float) -> float:
        """Moves from that of the beats to that of the tracker as the beats thin out."""
        if self._forecast or not self._rates:
            return by_beats
        tracked = TRACKED_QUALITY * self._tracker.confidence
        return tracked + max(by_beats - tracked, 0) * min(self._covered(RATE_S) / MIN_RATE_COVERAGE, 1)

    def advance(
        self, t: int, pulse: ChannelProcessor, seconds: Mapping[ChannelProcessor, ChannelSecond], *, forecast: bool
    ) -> None:
        """Follows `Hrv.advance`. `forecast` says whether one is filling a gap."""
        self._t = t
        self._tracker.advance(pulse, seconds)
        self._tracked.append(self._tracker.log_bpm)
        self._qualities.append(seconds[pulse].quality)
        if seconds[pulse].quality:
            self._start_t = self._start_t or t
            self._was_clean = self._covered(SHORT_S) >= MIN_RATE_COVERAGE and self._shows_variability(SHORT_S)
        elif not self._agrees(self._hrv.window(RATE_S).heart_rate_bpm):
            self._was_clean = False
        self._forecast = forecast and self._was_clean and not self.tracking
        self._rates = self._best_rates()

    def measures(self) -> dict[str, float]:
        """As `Hrv.measures`, less what the pulses do not support."""
        measures = self._hrv.measures()
        if self._forecast:
            return measures
        if not self._rates:
            return {}
        return (measures if self._shows_variability(SHORT_S) else {}) | self._rates

    def fields(self) -> dict[str, float | None]:
        """As `Hrv.fields`, less what the pulses do not support."""
        fields = self._hrv.fields()
        if self._forecast:
            return fields
        fields["heart_rate_bpm"] = exp(self._rates["log_rate_10s"]) if self._rates else None
        return fields if self._shows_variability(TIME_DOMAIN_S) else fields | dict.fromkeys(VARIABILITY)

    def _best_rates(self) -> dict[str, float]:
        tracked = [value for value in self._tracked if value is not None]
        latest = [value for value in list(self._tracked)[-RATE_S:] if value is not None][-LATEST:]
        now, longer = self._by_beats(RATE_S), self._by_beats(SHORT_S)
        if now is not None and (self._agrees(exp(now)) or longer is not None):
            return {"log_rate_10s": now, "log_rate_30s": longer or fmean(tracked or [now])}
        if latest:
            return {"log_rate_10s": fmean(latest), "log_rate_30s": longer or fmean(tracked)}
        return {}

    def _by_beats(self, length_s: int) -> float | None:
        bpm = self._hrv.window(length_s).heart_rate_bpm
        return log(bpm) if bpm and self._covered(length_s) >= MIN_RATE_COVERAGE else None

    def _agrees(self, bpm: float | None) -> bool:
        tracked = self._tracker.log_bpm
        return bpm is None or tracked is None or abs(log(bpm) - tracked) < MAX_DISAGREEMENT

    def _shows_variability(self, length_s: int) -> bool:
        usable = [quality for quality in list(self._qualities)[-length_s:] if quality]
        return self._covered(length_s) >= MIN_HRV_COVERAGE and fmean(usable or [0]) >= MIN_HRV_QUALITY

    def _covered(self, length_s: int) -> float:
        """The share of a window that intervals between seen beats cover. At first, a window is shorter."""
        if self._start_t is None:
            return 0.0
        return self._hrv.window(length_s).seen_s / min(length_s, self._t - self._start_t + 1)
