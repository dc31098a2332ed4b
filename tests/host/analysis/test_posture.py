"""Posture from a chest accelerometer. The signals are simulated, so they say nothing of accuracy."""

from itertools import groupby

import numpy as np
import pytest

from support.motion import chest
from vagus import Channel, VagusError
from vagus.analysis.channels.acc import AccProcessor
from vagus.analysis.measures.motion.meter import MotionMeter
from vagus.chunks import parse_signal

RATE_HZ = 25
CHEST, KNOWN = ["chest"] * 3, ["chest-vertical", "chest", "chest"]
UPSIDE_DOWN = np.diag([-1, -1, 1])
ASKEW = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
WALK, SIT, LIE = (40, 0, "walk"), (40, 10, "still"), (60, 85, "still")


def signal(*script):
    return chest(script, np.arange(sum(part[0] for part in script) * RATE_HZ) / RATE_HZ)


def changes(axes, placements):
    """The second at which each posture began."""
    processors = [AccProcessor(Channel("acc", RATE_HZ, placement=each)) for each in placements]
    for processor, values in zip(processors, axes, strict=True):
        processor.feed(values)
    meter = MotionMeter(each.channel for each in processors)
    lying = [
        meter.advance(t, {each.channel: each.pop_second() for each in processors}).lying
        for t in range(1, processors[0].whole_s + 1)
    ]
    return [(next(run)[0], value) for value, run in groupby(enumerate(lying, 1), key=lambda pair: pair[1])]


@pytest.mark.parametrize("mounting", [np.eye(3), UPSIDE_DOWN, 1000 * np.eye(3)])
def test_a_known_axis_needs_no_walk(mounting):
    assert changes(mounting @ signal(SIT, LIE, SIT), KNOWN) == [(1, None), (5, False), (70, True), (103, False)]


def test_someone_who_starts_in_bed_is_never_called_upright():
    assert changes(signal(LIE), KNOWN) == [(1, None), (32, True)]


@pytest.mark.parametrize("mounting", [np.eye(3), UPSIDE_DOWN, 9.81 * ASKEW])
def test_unknown_axes_are_learnt_from_a_walk(mounting):
    unknown, (learnt_t, upright), *rest = changes(mounting @ signal(LIE, WALK, LIE, SIT), CHEST)
    assert (unknown, upright, rest) == ((1, None), False, [(130, True), (163, False)])
    assert 70 < learnt_t < 90


def test_lying_on_the_side_or_the_front_is_lying():
    on_the_side = signal((60, 75, "still"))[[0, 2, 1]]
    for axes in (on_the_side, signal((60, -90, "still"))):
        assert changes(np.hstack([signal(WALK), axes]), CHEST)[-1] == (70, True)


def test_a_strap_that_is_put_back_upside_down_still_works():
    axes = np.hstack([signal(WALK), UPSIDE_DOWN @ signal(SIT, LIE)])
    assert [lying for _, lying in changes(axes, CHEST)] == [None, False, True]


@pytest.mark.parametrize("part", [(25, -95, "still"), (90, -95, "fidget"), (90, 35, "still"), (90, -90, "swim")])
def test_tying_a_shoe_weeding_leaning_back_and_swimming_are_not_lying(part):
    assert [lying for _, lying in changes(signal(WALK, part, SIT), CHEST)] == [None, False]


def test_push_ups_do_not_become_upright():
    assert changes(signal((90, 0, "walk"), (50, -90, "walk"), SIT, LIE), CHEST)[2:] == [(210, True)]


def test_a_tilt_on_the_threshold_does_not_flicker():
    wavering = [(40, 42, "still"), (40, 48, "still")] * 3
    assert changes(signal(LIE, *wavering), KNOWN) == [(1, None), (32, True)]


@pytest.mark.parametrize("placements", [[None] * 3, ["wrist"] * 3, ["chest", "chest", "wrist"]])
def test_no_other_accelerometer_gives_a_posture(placements):
    assert changes(signal(SIT, WALK, LIE), placements) == [(1, None)]


def test_a_wrist_beside_the_chest_has_no_say():
    axes = [*signal(LIE, LIE)[:1], *signal(SIT, SIT, SIT)]
    assert changes(axes, ["wrist", *KNOWN]) == [(1, None), (5, False)]


def test_a_long_gap_forgets_the_posture():
    axes = np.hstack([signal(LIE), np.full((3, 20 * RATE_HZ), np.nan), signal(SIT)])
    assert changes(axes, KNOWN)[1:] == [(32, True), (72, None), (83, False)]


def test_a_wrong_placement_is_refused():
    with pytest.raises(VagusError, match="only an acc has a placement"):
        Channel("ppg", 100, placement="chest")
    with pytest.raises(VagusError, match="unknown placement in 'acc:hip': use acc:chest"):
        parse_signal("acc:hip")
