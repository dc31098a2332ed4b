"""Gathers each second's measures, and sets them against the person's baseline."""

from math import log

from vagus.analysis.baseline.personal import Baseline
from vagus.analysis.baseline.rise import RateRise
from vagus.analysis.beats.stage import Heart
from vagus.analysis.channels.breathing.selector import Breathing
from vagus.analysis.channels.ppg_selector import Lights
from vagus.analysis.measures.eeg_bands import Bands
from vagus.analysis.measures.hrv.oscillation import oscillation
from vagus.analysis.measures.hrv.series import SHORT_S
from vagus.analysis.measures.motion.meter import Motion
from vagus.analysis.state.machine import Features


class Observer:
    def __init__(
        self,
        baseline: Baseline,
        heart: Heart,
        lights: Lights,
        breathing: Breathing,
        motion: Motion,
        bands: Bands | None,
    ) -> None:
        self._baseline = baseline
        self._heart, self._lights, self._breathing, self._motion = heart, lights, breathing, motion
        self._bands = bands
        self._rise = RateRise()
        self._active = False

    def read(self) -> Features:
        """Called once each second, after its parts have advanced."""
        heart, measures = self._heart, self._measures()
        quality = heart.quality if heart.good else None
        moving = self._motion.moving or self._active
        relative = self._baseline.advance(measures, quality, moving=moving, by_pulse=heart.by_pulse)
        calibrated = self._baseline.flag is not None
        features = {}
        if calibrated:
            features = {**relative, **self._rise.features(measures, relative), **self._lights.features}
            if "log_rmssd_30s" in measures:
                features |= heart.hrv.short_spectrum
        else:
            self._rise.restart()
        self._active = self._motion.judge(features.get("log_rate_30s"))
        if not (bands := self._bands):
            return Features(features, heart.present, calibrated, self._active, heart.kind)
        # The heart and the EEG calibrate apart, so that either can go on without the other.
        features = (features if heart.present else {}) | bands.features
        ready = [(heart.present, calibrated), (bands.present, bands.flag is not None)]
        present = heart.present or bands.present
        calibrated = any(done for there, done in ready if there or not present)
        return Features(features, present, calibrated, self._active, heart.kind if heart.present else None)

    def _measures(self) -> dict[str, float]:
        measures = self._heart.measures() | self._motion.measures()
        if "log_rmssd_30s" in measures:  # So the intervals are good enough to show their variation.
            measures |= oscillation(self._heart.hrv.window(SHORT_S).intervals)
        if rate_bpm := self._breathing.rate_bpm:
            measures["log_breathing_rate"] = log(rate_bpm)
        return measures | self._rise.measures(measures)
