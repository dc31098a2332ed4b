"""The type of array that signals and measures travel in, and the largest value in one."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
HUGE = 1e100  # Sums and squares of anything smaller stay finite. A larger sample counts as lost.
