"""Sets each second's measures against the person's baseline."""

from collections.abc import Mapping, Sequence
from math import log
from typing import NamedTuple

from vagus.analysis.baseline.calibration import Rest
from vagus.analysis.baseline.eeg import EegBaseline, EegFeatures
from vagus.analysis.baseline.features import LOG_BREATHING_RATE
from vagus.analysis.baseline.hlac_reference import HLAC_SCORE
from vagus.analysis.baseline.personal import Baseline
from vagus.analysis.baseline.rise import RateRise
from vagus.analysis.baseline.sensor import SensorBaseline
from vagus.analysis.context.activity import RestingRate
from vagus.analysis.context.stage import Context
from vagus.analysis.measures.hlac.method import HlacMethod
from vagus.analysis.measures.hrv.inputs import LOG_SDNN
from vagus.analysis.measures.stage import Measures
from vagus.chunks import Channel
from vagus.messages import BaselineFlag

# Against rest. Some hearts swing slowly all the time, and less so under stress; deep breaths add to the swing.
MIN_DEEP_LOG_SDNN = log(0.8)


class Features(NamedTuple):
    """One second against the person's rest. Nothing in it depends on a model."""

    values: Mapping[str, float]  # What the models read: those of `FEATURES` that are known.
    calibrated: bool = True
    kind: str | None = None  # Of the heart signal in use.
    flag: BaselineFlag | None = None
    resting_rate_bpm: float | None = None
    resting_swing_bpm: float | None = None
    hlac_scores: Mapping[Channel, float | None] = {}  # Of each PPG.
    eeg: EegFeatures | None = None
    ruled_calm: bool = False  # By sleep or slow, deep breathing, whatever a model says.


class FeatureExtractor:
    """All of a person's baselines: their own, which is handed in, and one for each PPG and for the EEG."""

    def __init__(self, baseline: Baseline, channels: Sequence[Channel], hlac_method: HlacMethod) -> None:
        self._baseline = baseline
        self._pulses = {each: SensorBaseline(baseline.length_s, hlac_method) for each in channels if each.kind == "ppg"}
        self._eeg = EegBaseline(baseline.length_s)
        self._rise = RateRise()

    @property
    def resting(self) -> RestingRate | None:
        return self._baseline.resting

    def recalibrate(self) -> None:
        self._baseline.recalibrate()
        self._eeg.recalibrate()
        for baseline in self._pulses.values():
            baseline.recalibrate()

    def advance(self, measures: Measures, context: Context) -> Features:
        baseline = self._baseline
        values, rest = self._heart_features(measures, context)
        pulses = {
            channel: self._pulses[channel].advance(pulse.inputs, pulse.hlac, pulse.usable, rest)
            for channel, pulse in measures.pulses.items()
        }
        if (calibrated := baseline.flag is not None) and measures.leading_ppg:
            values |= pulses[measures.leading_ppg]
        kind: str | None = measures.heart.channel.kind
        flag, eeg = baseline.flag, None
        if measures.eeg:  # The heart and the EEG calibrate apart, so that either can go on without the other.
            eeg = self._eeg.advance(measures.eeg, rest)
            heart_judged = context.heart_reason is None and not (context.provisional and context.eeg_present)
            values, kind = ({**values, **eeg.values}, kind) if heart_judged else ({**eeg.values}, None)
            ready = [(heart_judged, calibrated), (context.eeg_present, eeg.flag is not None)]
            calibrated = any(done for judged, done in ready if judged or context.reason)
            flag = flag or eeg.flag
        scores = {channel: relative.get(HLAC_SCORE) for channel, relative in pulses.items()}
        calm = bool(context.asleep) or (context.slow_breathing and values.get(LOG_SDNN, 0) > MIN_DEEP_LOG_SDNN)
        return Features(values, calibrated, kind, flag, baseline.rate_bpm, baseline.swing_bpm, scores, eeg, calm)

    def _heart_features(self, measures: Measures, context: Context) -> tuple[dict[str, float], Rest]:
        heart, baseline = measures.heart, self._baseline
        inputs = {**heart.inputs, **measures.motion.inputs} if measures.motion else {**heart.inputs}
        if measures.breathing_rate_bpm:
            inputs[LOG_BREATHING_RATE] = log(measures.breathing_rate_bpm)
        if context.heart_reason in (None, "poor_signal"):
            inputs |= self._rise.measures(inputs)
        else:
            self._rise.interrupt()
            baseline.distrust(wrong_rate=context.heart_reason == "wrong_rate")
        sound = (heart.detecting or heart.tracking) and not (context.heart_reason or context.provisional)
        quality = heart.quality if sound else None
        relative, rest = baseline.advance(inputs, quality, context, by_pulse=heart.channel.kind == "ppg")
        if baseline.flag is None:
            self._rise.restart()
            return {}, rest
        rise = self._rise.features(inputs, relative, baseline.margin + context.residue, held=baseline.held)
        return {**relative, **rise, **heart.spectral_inputs}, rest
