"""Places a table's rows on the clock of its beats, for the `motion` column beside intervals."""

import numpy as np
from numpy.typing import NDArray

from vagus.arrays import Floats
from vagus.motion_bins import MAX_MOTION, bin_by_second


def motion_by_second(values: Floats, stamps: Floats | None, beat_rows: NDArray[np.intp], beats_s: Floats) -> Floats:
    """One value for each second up to the last beat, with NaN for none.

    A row with a beat has that beat's time, and not its stamp's: the clock is the sum of the intervals. Any other row
    lies between the beats around it, in proportion to its stamp, or else to its number.
    """
    rows = np.flatnonzero((values >= 0) & (values < MAX_MOTION))
    early = np.searchsorted(rows, beat_rows[0])
    rows = rows[max(early - 1, 0) : np.searchsorted(rows, beat_rows[-1], "right")]  # Of earlier ones, the last holds.
    if stamps is None:
        stamps = np.arange(len(values), dtype=float)
    after = np.searchsorted(beat_rows, rows)
    before = np.maximum(after - 1, 0)
    span = stamps[beat_rows[after]] - stamps[beat_rows[before]]
    share = np.nan_to_num((stamps[beat_rows[after]] - stamps[rows]) / np.where(span > 0, span, np.inf)).clip(0, 1)
    times_s = np.maximum.accumulate(beats_s[after] - share * (beats_s[after] - beats_s[before]))
    return bin_by_second(times_s, values[rows], int(beats_s[-1]) + 1)
