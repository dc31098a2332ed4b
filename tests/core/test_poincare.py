import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vagus_core.poincare import Poincare, isqrt


@given(st.integers(0, 2**62))
def test_square_root_rounds_down(value):
    assert isqrt(value) == math.isqrt(value)


@given(st.lists(st.integers(200_000, 3_000_000), min_size=3, max_size=80), st.lists(st.integers(1, 10**7), max_size=9))
def test_sums_agree_with_floats_whatever_came_and_went(intervals, passing):
    plot = Poincare()
    for pair in [*pairwise(passing), *pairwise(intervals)]:
        plot.add(*pair)
    for pair in pairwise(passing):
        plot.remove(*pair)
    x, y = np.array(intervals[:-1]), np.array(intervals[1:])
    expected = x.mean(), np.std(y - x, ddof=1) / 2**0.5, np.std(y + x, ddof=1) / 2**0.5, np.mean((y - x) ** 2) ** 0.5
    assert (plot.centroid_us(), plot.sd1_us(), plot.sd2_us(), plot.rmssd_us()) == pytest.approx(expected, abs=1.01)


def test_the_stated_capacity_does_not_overflow():
    plot = Poincare()
    for pair in [(2_999_000, 2_999_000), (3_000_000, 3_000_000)] * 100_000:
        plot.add(*pair)
    assert (plot.sd1_us(), plot.sd2_us()) == (0, 707)


def test_too_few_pairs_give_zero():
    plot = Poincare()
    assert (plot.centroid_us(), plot.rmssd_us(), plot.sd1_us()) == (0, 0, 0)
