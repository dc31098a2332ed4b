"""The heart rate and its variability, as far as the signal supports them."""

from collections import deque
from collections.abc import Mapping
from math import exp
from typing import NamedTuple

from vagus.analysis.beats.stage import Beats
from vagus.analysis.channels.base import DROPOUT_S
from vagus.analysis.channels.stage import Signals
from vagus.analysis.imputation.stage import MAX_GAP_S, NnUpdate
from vagus.analysis.measures.hrv.inputs import LOG_RATE_10S, LOG_RMSSD, SpectralInputs, TimeDomainInputs
from vagus.analysis.measures.hrv.meters import build_meters
from vagus.analysis.measures.hrv.oscillation import oscillation
from vagus.analysis.measures.hrv.series import RATE_S, SHORT_S, TIME_DOMAIN_S, NnSeries
from vagus.analysis.measures.pulse.rate import PulseRateEstimator
from vagus.chunks import Channel


class Heart(NamedTuple):
    """The heart in one second."""

    channel: Channel
    values: Mapping[str, float | None]  # By their names in a `State`.
    inputs: Mapping[str, float]  # For the models, once they are set against the baseline.
    spectral_inputs: Mapping[str, float]  # For the models, as they are.
    quality: float
    detecting: bool  # Whether the channel gives usable beats.
    tracking: bool  # Whether the rate tracker has a pulse, in beats or not.
    bridged: bool  # Whether there is a rate that lasts through a loss of beats: a forecast, or the tracker's.
    forecast: bool  # Whether a forecast stands in for the beats.


class HeartMeter:
    """The NN series, with all that is measured on it. `spectral_inputs` says whether any model reads those."""

    def __init__(self, *, spectral_inputs: bool) -> None:
        self._series = NnSeries()
        self._meters = build_meters()
        self._inputs = TimeDomainInputs()
        self._spectral_inputs = SpectralInputs() if spectral_inputs else None
        self._pulse_rate: PulseRateEstimator | None = None  # While a PPG is the signal.
        self._qualities: deque[float] = deque(maxlen=DROPOUT_S)  # Of the last usable seconds.

    def advance(self, signals: Signals, beats: Beats, update: NnUpdate) -> Heart:
        t, series, channel = signals.t, self._series, beats.channel
        series.advance(t, update.edits)
        hrv: dict[str, float | None] = {}
        for meter in self._meters:
            hrv |= meter.measure(t, series)
        inputs, rate_bpm = self._inputs.measure(series), series.window(RATE_S).heart_rate_bpm
        spectral = self._spectral_inputs.measure(t, series) if self._spectral_inputs else {}
        detecting = (quality := signals.seconds[channel].quality) > 0
        quality, tracking, bridged = self._quality(quality), False, update.forecast
        if channel.kind == "ppg":
            self._pulse_rate = self._pulse_rate or PulseRateEstimator()
            pulse = self._pulse_rate.advance(signals, channel, series, quality, forecast=update.forecast)
            quality, tracking, bridged = pulse.quality, pulse.tracking, pulse.forecast or bool(pulse.rates)
            if not pulse.forecast:
                rate_bpm = exp(pulse.rates[LOG_RATE_10S]) if pulse.rates else None
                inputs = (inputs if pulse.rates and pulse.short_hrv else {}) | pulse.rates
                hrv = hrv if pulse.hrv else {}
        else:
            self._pulse_rate = None
        if LOG_RMSSD in inputs:  # So the intervals are good enough to show their variation.
            inputs = inputs | oscillation(series.window(SHORT_S).intervals)
        else:
            spectral = {}
        minute = series.window(TIME_DOMAIN_S)
        hrv |= {
            "heart_rate_bpm": rate_bpm,
            "repaired_share": minute.repaired_share,
            "imputed_share": minute.imputed_share,
        }
        forecast = update.forecast and not tracking
        return Heart(channel, hrv, inputs, spectral, quality, detecting, tracking, bridged, forecast)

    def _quality(self, of_second: float) -> float:
        """Of the beats. It falls to 0 as a gap reaches the longest that is filled."""
        if of_second:
            self._qualities.append(of_second)
        minute = self._series.window(TIME_DOMAIN_S)
        signal = sum(self._qualities) / (len(self._qualities) or 1)
        filled = min(1.0, minute.imputed_share * TIME_DOMAIN_S / MAX_GAP_S)
        return signal * (1 - (minute.repaired_share or 0)) * (1 - filled)
