"""Each electrode's band powers against the person's baseline, and the features that models read."""

from collections import deque
from math import exp, log

import numpy as np

from vagus.analysis.baseline.personal import MIN_QUALITY, Baseline
from vagus.analysis.channels.eeg.preprocessor import EegPreprocessor
from vagus.electrodes import TEN_TWENTY, region
from vagus.messages import BaselineFlag

BANDS_HZ = {
    "delta": (2, 4),
    "theta": (4, 8),
    "alpha1": (8, 11),
    "alpha2": (11, 14),
    "beta": (14, 30),
    "gamma": (30, 45),
}
WINDOW_S, THESIS_S = 20, 30
MIN_CLEAN_S = 10
DROPOUT_S = 5  # An electrode with no clean second for this long is poor.
DECIBELS = 10 / log(10)
THESIS_FEATURES = tuple(f"beta_{name}" for name in TEN_TWENTY)
FEATURES = ("alpha1", "alpha1_back", "alpha1_forward", "theta_forward", *THESIS_FEATURES)

_EDGES = [low for low, _ in BANDS_HZ.values()] + [BANDS_HZ["gamma"][1]]
_THETA, _ALPHA1, _BETA = map(list(BANDS_HZ).index, ("theta", "alpha1", "beta"))


class Bands:
    def __init__(self, scalp: EegPreprocessor, baseline: Baseline) -> None:
        self.features: dict[str, float] = {}
        self.quality = 0.0  # The share of the window's seconds that were clean, over all electrodes.
        self.present = True
        self._scalp = scalp
        # Like a pulse's shape, EEG power depends on how the sensor sits, so its baseline lasts for one wearing.
        self._baseline = baseline.add_wearing()
        self._keys = {name: [f"{name}/{each}" for each in (*BANDS_HZ, "thesis")] for name in scalp.names}
        self._regions = {name: region(name) for name in scalp.names}
        self._powers = np.zeros((THESIS_S, len(scalp.names), len(BANDS_HZ)))  # Newest first; 0 where not clean.
        self._clean = np.zeros((THESIS_S, len(scalp.names)), bool)
        self._seconds = 0
        self._relative: dict[str, list[float]] = {}  # Natural logarithms, in the order of `_keys`.
        self._resting_qualities: deque[float] = deque(maxlen=max(1, int(baseline.length_s)))

    @property
    def flag(self) -> BaselineFlag | None:
        """`None` while calibrating."""
        if not self._baseline.calibrated:
            return None
        return "good" if sum(self._resting_qualities) >= MIN_QUALITY * len(self._resting_qualities) else "poor_signal"

    def advance(self) -> None:
        """Called each second, after the scalp has advanced."""
        scalp = self._scalp
        self._seconds += 1
        self._powers[1:], self._clean[1:] = self._powers[:-1], self._clean[:-1]
        self._powers[0] = np.add.reduceat(scalp.spectra, _EDGES, axis=1)[:, :-1] * scalp.clean[:, None]
        self._clean[0] = scalp.clean
        counts, alive = self._clean[:WINDOW_S].sum(axis=0), self._clean[:DROPOUT_S].any(axis=0)
        self.present = self._seconds < DROPOUT_S or bool(alive.any())
        self.quality = float((counts * alive).mean()) / min(self._seconds, WINDOW_S)
        if not self._baseline.calibrated:
            self._resting_qualities.append(self.quality)

        good = np.flatnonzero(alive & (counts >= MIN_CLEAN_S))
        means = self._powers[:WINDOW_S, good].sum(axis=0) / counts[good, None]
        beta = self._powers[:, good, _BETA].sum(axis=0) / self._clean[:, good].sum(axis=0)
        rows = np.log(np.column_stack([means, beta]) + np.finfo(float).tiny).tolist()
        measures: dict[str, float] = {}
        for place, row in zip(good.tolist(), rows, strict=True):
            measures.update(zip(self._keys[scalp.names[place]], row, strict=True))
        relative = self._baseline.advance(measures, None, bool(scalp.clean.any()))
        self._relative = {
            name: [relative[key] for key in keys] for name, keys in self._keys.items() if keys[0] in relative
        }
        self.features = self._features()

    def fields(self) -> dict[str, list[float] | None]:
        """Each electrode's bands in dB over the baseline."""
        known = {name: [round(DECIBELS * each, 1) + 0 for each in row[:-1]] for name, row in self._relative.items()}
        return {name: known.get(name) for name in self._keys}

    def _features(self) -> dict[str, float]:
        """Means over regions, so that any of a region's electrodes will do."""
        if not (rows := self._relative):
            return {}
        features = {f"beta_{name}": exp(min(row[-1], 10)) - 1 for name, row in rows.items() if name in TEN_TWENTY}
        features["alpha1"] = sum(row[_ALPHA1] for row in rows.values()) / len(rows)
        front, back = ([row for name, row in rows.items() if self._regions[name] == each] for each in ("front", "back"))
        if front and back:
            behind = np.mean(back, axis=0)
            forward = np.mean(front, axis=0) - behind  # A change of gain in all channels cancels here.
            features["alpha1_back"] = float(behind[_ALPHA1])
            features["alpha1_forward"], features["theta_forward"] = forward[[_ALPHA1, _THETA]].tolist()
        return features
