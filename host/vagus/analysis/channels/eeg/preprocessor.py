"""All of a person's EEG channels, second by second."""

from collections.abc import Mapping, Sequence

import numpy as np

from vagus.analysis.channels.base import ChannelProcessor, ChannelSecond
from vagus.analysis.channels.eeg.artefacts import ArtefactDetector
from vagus.analysis.channels.eeg.filtering import RATE_HZ, BandPassResampler
from vagus.analysis.channels.eeg.processor import EegProcessor
from vagus.electrodes import electrode

_TAPER = np.hanning(RATE_HZ + 1)[:-1]


class EegPreprocessor:
    """After `advance`, each array has a row for each of `names`.

    `block` is the last second at 125 Hz, filtered, half a second late, in the channel's unit. It is always finite.
    `spectra` is its power in each Hz, and `clean` says where it is free of artefacts.
    """

    def __init__(self, tracks: Sequence[EegProcessor]) -> None:
        self._tracks = tracks
        self.names: list[str] = []
        for track in tracks:
            name = stem = electrode(track.label) or track.label
            number = 1
            while name in self.names:
                name = f"{stem} {(number := number + 1)}"
            self.names.append(name)
        rates = np.array([track.rate_hz for track in tracks])
        groups = {rate: np.flatnonzero(rates == rate) for rate in rates.tolist()}
        self._groups = [
            (rows, BandPassResampler(rate, len(rows)), ArtefactDetector(len(rows))) for rate, rows in groups.items()
        ]
        self._clear()

    def advance(self, t: int, seconds: Mapping[ChannelProcessor, ChannelSecond]) -> None:
        self._clear()  # New arrays, so that a reader may keep the old ones.
        for rows, band_pass, artefacts in self._groups:
            block, sound = band_pass.advance(t, [seconds[self._tracks[row]] for row in rows.tolist()])
            spectra = np.abs(np.fft.rfft(block * _TAPER)) ** 2 * (2 / (RATE_HZ * (_TAPER**2).sum()))
            self.block[rows], self.spectra[rows] = block, spectra
            self.clean[rows] = artefacts.clean(block, spectra, sound)

    def _clear(self) -> None:
        self.block = np.zeros((len(self.names), RATE_HZ))
        self.spectra = np.zeros((len(self.names), RATE_HZ // 2 + 1))
        self.clean = np.zeros(len(self.names), bool)
