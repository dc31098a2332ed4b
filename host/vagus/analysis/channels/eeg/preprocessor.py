"""All of a person's EEG channels, second by second."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vagus.analysis.channels.base import Seconds
from vagus.analysis.channels.eeg.artefacts import ArtefactDetector
from vagus.analysis.channels.eeg.filtering import RATE_HZ, BandPassResampler
from vagus.arrays import Floats
from vagus.chunks import Channel
from vagus.electrodes import electrode

_TAPER = np.hanning(RATE_HZ + 1)[:-1]


class EegBlock(NamedTuple):
    """One second of EEG. Each array has a row for each of `names`."""

    names: Sequence[str]
    samples: Floats  # At 125 Hz, filtered, half a second late, in the channel's unit. Always finite.
    spectra: Floats  # The power in each Hz.
    clean: NDArray[np.bool_]  # Free of artefacts.
    wrong_rate: bool


class EegPreprocessor:
    """The filter, resampler and artefact detector of a person's electrodes."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._channels = channels
        self._names: list[str] = []
        for channel in channels:
            name = stem = electrode(channel.label) or channel.label
            number = 1
            while name in self._names:
                name = f"{stem} {(number := number + 1)}"
            self._names.append(name)
        rates = np.array([channel.rate_hz for channel in channels])
        groups = {rate: np.flatnonzero(rates == rate) for rate in rates.tolist()}
        self._groups = [
            (rows, BandPassResampler(rate, len(rows)), ArtefactDetector(len(rows))) for rate, rows in groups.items()
        ]

    def advance(self, t: int, seconds: Seconds) -> EegBlock:
        count = len(self._names)
        wrong_rate = any(seconds[channel].fault == "wrong_rate" for channel in self._channels)
        arrays = np.zeros((count, RATE_HZ)), np.zeros((count, RATE_HZ // 2 + 1)), np.zeros(count, bool)
        block = EegBlock(self._names, *arrays, wrong_rate)
        for rows, band_pass, artefacts in self._groups:
            samples, sound = band_pass.advance(t, [seconds[self._channels[row]] for row in rows.tolist()])
            spectra = np.abs(np.fft.rfft(samples * _TAPER)) ** 2 * (2 / (RATE_HZ * (_TAPER**2).sum()))
            block.samples[rows], block.spectra[rows] = samples, spectra
            block.clean[rows] = artefacts.clean(samples, spectra, sound & (not wrong_rate))
        return block
