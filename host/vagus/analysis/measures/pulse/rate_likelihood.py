"""How well each heart rate explains the last seconds of a PPG. docs/methods/wrist.md describes the method."""

from collections.abc import Sequence

import numpy as np

from vagus.analysis.channels.base import ChannelSecond
from vagus.arrays import HUGE, Floats

RATE_HZ = 20  # Mains hum of 50 or 60 Hz folds to 10 or 0 Hz, far from any pulse.
WINDOW_S = 8
SIZE = RATE_HZ * WINDOW_S
OCTAVE = 46  # Steps of the grid, each 1.5%.
RATES, MARGIN = 124, 20  # From 34 to 217 bpm. The spectrum reaches further, for its background and the harmonic.
_LOG_BPM = np.log(34) + np.arange(-MARGIN, RATES + OCTAVE + MARGIN // 2) * np.log(2) / OCTAVE
_FIRST, _SECOND = slice(MARGIN, MARGIN + RATES), slice(MARGIN + OCTAVE, MARGIN + OCTAVE + RATES)
LOG_BPM = _LOG_BPM[_FIRST]

HARMONIC, MOTION = 0.7, 0.45  # Their weights, beside 1 for the rate's own frequency.
TYPICAL_POWER = 3.0  # At a heart-like frequency, of a slope with unit variance.
FAINT = 0.3  # Of a peak. Noise has about 0.6.
TINY = 1e-30


def blur(places: Floats, width: float) -> Floats:
    """The matrix whose rows are Gaussian weights around each place."""
    weights = np.exp(-0.5 * (np.subtract.outer(places, places) / width) ** 2)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _fourier() -> Floats:
    """The tapered cosines, then the sines."""
    middles = np.arange(SIZE) + 0.5
    taper = np.sin(np.pi * middles / SIZE) ** 0.7
    angles = 2 * np.pi * np.outer(np.exp(_LOG_BPM) / 60, middles / RATE_HZ)
    return np.asarray(np.vstack([np.cos(angles), np.sin(angles)]) * taper / np.linalg.norm(taper))


_FOURIER = _fourier()
_ENVELOPE = blur(np.arange(SIZE) / RATE_HZ, 0.35)
_BACKGROUND = blur(_LOG_BPM, 0.35)


class SlopeBuffer:
    """The last `WINDOW_S` of a channel's slope at `RATE_HZ`, since it was last lost or flat."""

    def __init__(self) -> None:
        self._levels: Floats = np.zeros(0)

    @property
    def values(self) -> Floats | None:
        """`None` until the window is full."""
        if len(self._levels) <= SIZE:
            return None
        slope = self._levels[1:] - self._levels[:-1]
        return np.asarray(slope - slope.sum() / SIZE)

    def add(self, second: ChannelSecond, rate_hz: float, *, may_rest: bool = False) -> None:
        """With `may_rest`, a constant counts as a signal."""
        samples = np.concatenate([run for _, run in second.samples]) if second.samples else np.zeros(0)
        size = np.abs(samples - samples[0]).max() if len(samples) >= max(0.8 * rate_hz, 1) else np.nan
        if not size < HUGE or not (size or may_rest):
            self._levels = np.zeros(0)
            return
        sums = np.concatenate([[0], np.cumsum(samples - samples[0])])
        step = len(samples) / RATE_HZ
        edges = np.interp(np.arange(RATE_HZ + 1) * step, np.arange(len(sums)), sums)
        self._levels = np.concatenate([self._levels, (edges[1:] - edges[:-1]) / step + samples[0]])[-SIZE - 1 :]


def log_likelihood(pulse: Floats, axes: Sequence[Floats]) -> Floats:
    """A score for each of `LOG_BPM`, from the slopes of a PPG and of any axes of acceleration."""
    pulse = _unit(pulse)
    # Movement comes in bursts far larger than the pulse, so the quiet moments between them count the most.
    energy = _ENVELOPE @ pulse**2 + TINY
    quiet = np.partition(energy, SIZE // 5)[SIZE // 5]
    power = _power(_unit(pulse / np.sqrt(energy * np.maximum(energy / quiet, 1))))
    # Against the background alone, fast rates would be favoured; without it, slow ones.
    peaks = np.log1p(power / np.sqrt(TYPICAL_POWER * (_BACKGROUND @ power) + TINY))
    # A harmonic with nothing at the rate itself is a hum, or the pulse of a heart twice as fast.
    harmonic = HARMONIC * np.minimum(peaks[_FIRST] / FAINT, 1)
    if axes:
        motion = np.sum([_power(axis) for axis in axes], axis=0)
        peaks -= MOTION * np.log1p(motion / (_BACKGROUND @ motion + TINY))
    return np.asarray(peaks[_FIRST] + harmonic * peaks[_SECOND])


def _unit(values: Floats) -> Floats:
    values = values - values.sum() / SIZE
    return np.asarray(values / (np.sqrt(values @ values / SIZE) or 1))


def _power(values: Floats) -> Floats:
    return np.asarray(((_FOURIER @ values) ** 2).reshape(2, -1).sum(axis=0))
