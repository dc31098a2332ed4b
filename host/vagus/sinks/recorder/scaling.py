"""Finds the scale at which a channel is stored. Sources do not say their range, and many not their step."""

from dataclasses import replace
from math import ceil, log10

import numpy as np
from numpy.typing import NDArray

from vagus.chunks import Channel
from vagus.formats.edf.extension import Scale

MAX_COUNTS = {2: (1 << 15) - 1, 3: 1 << 23}  # Counts from the centre, by the bytes in a sample.
DECIMALS = 6
FLOAT_SPAN = 1 << 17  # Floats get at most this many steps, and at least a tenth of it: room to grow 60-fold.
MIN_SPAN = 1 << 5  # Floats that shrink to fewer steps get a finer scale.


class AutoScaler:
    """A chooser of one channel's scale in one file. Lost samples are not passed to it."""

    def __init__(self, channel: Channel) -> None:
        self._step = 1.0 if channel.kind in ("rr", "motion") else channel.step
        self._rounds = False  # Whether the values are floats, which lie on no grid.
        self._ends = np.empty(0)  # The least and the most so far.
        self.scale = Scale(self._step or 1.0)

    @property
    def width(self) -> int:
        return 2 if _within(self.scale, self._ends, 2) else 3

    def admit(self, values: NDArray[np.float64]) -> bool:
        """Changes the scale if need be. False if that would blur the earlier values."""
        if not len(values):
            return True
        # A few wild values, as from a garbled line, are clipped sooner than cost the others their precision.
        low, high = np.percentile(values, 1, method="higher"), np.percentile(values, 99, method="lower")
        usual = values[(values >= low) & (values <= high)] if low <= high else values
        for each in (values, usual):
            ends = np.r_[self._ends, each.min(), each.max()]
            ends = np.array([ends.min(), ends.max()])
            for scale, rounds in self._candidates(each, rounding=each is usual):
                for centred in (scale, replace(scale, centre=round((ends.mean() - scale.shift) / scale.step))):
                    if _within(centred, ends, 3) and abs(centred.centre) < 1 << 52:
                        held = np.r_[ends, values[abs(centred.counts(values)) <= MAX_COUNTS[3]]]  # Peaks are not wild.
                        self.scale, self._rounds, self._ends = centred, rounds, np.array([held.min(), held.max()])
                        return True
        return False

    def _candidates(self, values: NDArray[np.float64], *, rounding: bool) -> list[tuple[Scale, bool]]:
        fresh, span = not len(self._ends), float(np.ptp(values))
        if self._step:
            # The pipeline counts steps from the first value. On the same grid, it gets the same counts from the file.
            shift = float(values[0] - round(values[0] / self._step) * self._step)
            found = [(Scale(self._step, 0, shift) if fresh else self.scale, False)]
        elif self._rounds and not 0 < span < MIN_SPAN * self.scale.step:
            found = [(self.scale, True)]
        else:
            grids = [self.scale, *(Scale(1 / 10**decimals) for decimals in range(DECIMALS + 1))]
            found = [(grid, self._rounds) for grid in grids if _on(grid, values)]
        if rounding and (fresh or not self._step):
            size = max(span or abs(float(values[0])), abs(float(values[0])) * 1e-9, 1e-30)
            found.append((Scale(10.0 ** ceil(log10(size / FLOAT_SPAN))), True))
        return [(scale, rounds) for scale, rounds in found if fresh or scale.step <= self.scale.step]


def _on(scale: Scale, values: NDArray[np.float64]) -> bool:
    counts = scale.counts(values)
    return bool((abs(counts - np.rint(counts)) <= 1e-14 * abs(counts + scale.centre)).all())


def _within(scale: Scale, ends: NDArray[np.float64], width: int) -> bool:
    return bool((abs(np.rint(scale.counts(ends))) <= MAX_COUNTS[width]).all())
