"""A `motion` signal through the pipeline."""

from math import inf, nan

import numpy as np
import pytest

import vagus
from support.motion import levels, measured, watched
from support.wearer import states
from vagus import Channel, Missing, Samples, VagusError
from vagus.motion_bins import MotionBins, bin_by_second

RR = Channel("rr")


def levels_of(channels, chunks, seconds):
    return levels(measured([RR, *channels], [*chunks, Samples(RR, [1000] * seconds)])[1])


def timed(channel, values):
    """The chunks of a channel with no rate, from its value at each time."""
    waits = np.diff([0, *values])
    pairs = zip(waits, values.values(), strict=True)
    return [chunk for wait, value in pairs for chunk in (Missing(channel, wait), Samples(channel, [value]))]


def test_a_second_has_the_mean_of_its_values_and_then_the_last_holds_for_15_s():
    motion = Channel("motion", 4)
    _, motions = measured([RR, motion], [Samples(motion, [0, 0, 0, 0, 1, 2, 3, 6]), Samples(RR, [1000] * 20)])
    assert levels(motions) == [0, 3, *[6] * 16, None, None]
    assert motions[1] == ((), None, 0, {}, 3, None)


@pytest.mark.parametrize(("spacing_s", "hold_s"), [(1, 15), (10, 30), (60, 180), (600, 900)])
def test_a_value_holds_for_three_spacings_within_bounds(spacing_s, hold_s):
    motion = Channel("motion", 1 / spacing_s)
    found = levels_of([motion], [Samples(motion, [5, 7, 9])], 2 * spacing_s + hold_s + 2)
    assert found[spacing_s:] == [7] * spacing_s + [9] * (hold_s + 1) + [None]


def test_a_zero_holds_long_only_in_a_signal_that_is_sent_on_change():
    motion = Channel("motion")
    assert levels_of([motion], timed(motion, {0: 2, 1.2: 4, 1.7: 0}), 200)[1:] == [2] + [0] * 198
    assert levels_of([motion], timed(motion, {0: 2, 1: 0, 2: 0}), 200)[17:19] == [0, None]


@pytest.mark.parametrize("rate_hz", [None, 1, 50])
def test_silent_motion_delays_and_changes_no_message(rate_hz):
    alone, beside = vagus.Pipeline([RR]), vagus.Pipeline([Channel("motion", rate_hz), RR])
    for interval in [800, 830, 790] * 20:
        assert alone.feed(Samples(RR, [interval])) == beside.feed(Samples(RR, [interval]))
    assert alone.finish() == beside.finish()


@pytest.mark.parametrize("rate_hz", [None, 1])
def test_a_late_value_counts_in_the_next_second(rate_hz):
    pipeline, motions = watched([RR, motion := Channel("motion", rate_hz)])
    pipeline.feed(Samples(RR, [1000] * 5))
    assert pipeline.feed(Samples(motion, [4, 8])) == []
    pipeline.feed(Samples(RR, [1000]))
    assert levels(motions) == [None] * 5 + [6]


def test_motion_neither_prolongs_the_others_nor_ends_them():
    pipeline, motions = watched([RR, motion := Channel("motion", 1)])
    pipeline.feed(Samples(motion, [3] * 5000))
    pipeline.feed(Samples(RR, [1000] * 3))
    assert not states(pipeline.end([RR]))
    pipeline, motions = watched([RR, motion])
    pipeline.end([motion])
    pipeline.feed(Samples(RR, [1000] * 3))
    assert levels(motions) == [None] * 3


def test_junk_is_left_out():
    motion = Channel("motion", 6)
    assert levels_of([motion], [Samples(motion, [-1, nan, inf, -inf, 1e308, 2, *[-5] * 6])], 2) == [2, 2]
    with pytest.raises(VagusError, match="must be numbers"):
        vagus.Pipeline([RR, motion]).feed(Samples(motion, ["fast"]))


def test_motion_alone_or_over_a_day_ahead_is_refused():
    motion = Channel("motion", 1)
    with pytest.raises(VagusError, match="no heart signal"):
        vagus.Pipeline([motion])
    pipeline = vagus.Pipeline([RR, motion])
    pipeline.feed(Samples(motion, np.ones(90_000)))
    with pytest.raises(VagusError, match="a day ahead"):
        pipeline.feed(Samples(motion, [1]))


def test_two_units_are_not_mixed():
    steps, counts = Channel("motion"), Channel("motion", 1)
    found = levels_of([counts, steps], [Samples(steps, [2]), Samples(counts, [nan] + [900] * 700)], 620)
    assert found == [2] * 16 + [None] * 600 + [900] * 4


@pytest.mark.parametrize("rate_hz", [0.3, 1, 2.5, 51.2])
def test_cuts_cannot_matter_and_both_ways_of_binning_agree(rate_hz):
    random = np.random.default_rng(0)
    values = np.where(random.random(300) < 0.6, nan, random.random(300))
    length = int(300 / rate_hz) + 2
    expected = bin_by_second(np.arange(300) / rate_hz, values, length)
    for pieces in (1, 7, 300):
        bins = MotionBins(rate_hz)
        for piece in np.array_split(values, pieces):
            bins.add(piece.tolist())
        np.testing.assert_array_equal(np.array([bins.take(second) for second in range(length)], float), expected)
