"""The APG's time-frequency image and its HLAC vector, second by second."""

from dataclasses import dataclass
from math import log

import numpy as np

from vagus.analysis.channels.base import ChannelSecond
from vagus.analysis.measures.hlac.masks import MASKS, ORDERS, autocorrelations
from vagus.analysis.measures.hlac.method import HlacMethod
from vagus.arrays import Floats
from vagus_core.apg import RATE_HZ

MEASURES = ("hlac_level", "hlac_low", "hlac_high", "hlac_along_time", "hlac_along_frequency")
FRAME = 2 * RATE_HZ  # So the image's rows are 0.5 Hz apart.
HOP = RATE_HZ // 5
PAPER_ROWS = 34  # Centres up to 16 Hz: all that the APG holds.
SHAPE_ROWS = 18  # Centres up to 8 Hz. Above that a weak pulse is mostly noise.
BANDS = np.array([0, 6, 11, 16])  # Their edges, among the centres: 0.5-3, 3.5-5.5 and 6-8 Hz.
SETTLE_S = 4  # Usable seconds in a row that cover a second's frames.
MIN_SAMPLES = RATE_HZ - 5  # A second with fewer has a gap in it.
SIZES = (1e-20, 1e20)  # Of an APG in any real unit. Beyond them the squared distance of cubed power can overflow.

_TAPER = np.hanning(FRAME)
_FRAMES = HOP * np.arange(RATE_HZ // HOP + 2)[:, None] + np.arange(FRAME)  # A second's columns, and one on each side.
_SPAN = int(_FRAMES.max()) + 1
_PIXELS = np.diff(BANDS)[:, None] * (len(_FRAMES) - 2)
_ALONG_TIME, _ALONG_FREQUENCY = MASKS.index(((0, 0), (0, -1))), MASKS.index(((0, 0), (-1, 0)))


@dataclass(frozen=True, slots=True)
class HlacVector:
    """One second's HLAC features."""

    second: Floats  # The features of the newest second alone.
    window: Floats | None  # Their mean over the method's window, once that is full.


class _MovingMean:
    """The mean of the last `length_s` usable seconds, if they all lie within twice that time."""

    def __init__(self, length_s: int, width: int) -> None:
        self._rows = np.zeros((length_s, width))
        self._times = [-np.inf] * length_s
        self._slot = 0

    def add(self, t: int, row: Floats) -> Floats | None:
        length_s = len(self._times)
        self._rows[self._slot], self._times[self._slot] = row, t
        self._slot = (self._slot + 1) % length_s
        return self._rows.sum(axis=0) / length_s if t - self._times[self._slot] < 2 * length_s else None


class HlacExtractor:
    """The spectrogram of one PPG's APG, and the HLAC features of it."""

    def __init__(self, method: HlacMethod) -> None:
        self._method = method
        self._t = 0
        self._usable_s = 0
        self._apg: Floats = np.zeros(0)
        self._window = _MovingMean(method.window_s, len(MASKS) * (len(_PIXELS) if method.normalised else 1))
        # A model's inputs must not change with the method.
        self._measures = _MovingMean(10, len(MEASURES))
        self._measured: Floats | None = None

    def add(self, second: ChannelSecond) -> HlacVector | None:
        """Takes each second. None unless it, and those that its frames reach into, are usable."""
        self._t += 1
        self._measured = None
        apg = second.apg
        if not second.quality or apg is None or len(apg) < MIN_SAMPLES or not SIZES[0] < abs(apg).max() < SIZES[1]:
            self._usable_s = 0
            return None
        self._usable_s += 1
        self._apg = np.concatenate([self._apg, apg])[-_SPAN:]
        if self._usable_s < SETTLE_S:
            return None
        magnitude: Floats = np.abs(np.fft.rfft(self._apg[_FRAMES] * _TAPER)[:, :PAPER_ROWS]).T
        level, shape = _shape(magnitude[:SHAPE_ROWS])
        middle = shape[1]
        textures = middle[_ALONG_TIME] - middle[0], middle[_ALONG_FREQUENCY] - middle[0]
        self._measured = self._measures.add(self._t, np.array([level, shape[0, 0], shape[2, 0], *textures]))
        features = shape.ravel() if self._method.normalised else autocorrelations(magnitude**2).sum(axis=0)
        return HlacVector(features, self._window.add(self._t, features))

    def measures(self) -> dict[str, float]:
        """Natural logarithms, over 10 s. Only `hlac_level` depends on the signal's unit."""
        return {} if self._measured is None else dict(zip(MEASURES, self._measured.tolist(), strict=True))


def _shape(magnitude: Floats) -> tuple[float, Floats]:
    """The image's log RMS, and each band's features once that is divided out, as logs of a pixel's size."""
    rms = float(np.linalg.norm(magnitude)) / magnitude.size**0.5 + 1e-100
    sums = np.add.reduceat(autocorrelations(magnitude / rms), BANDS[:-1])
    return log(rms), np.log(sums / _PIXELS + 1e-30) / (ORDERS + 1)
