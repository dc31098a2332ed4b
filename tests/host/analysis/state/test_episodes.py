"""When an episode of stress starts and ends."""

import pytest

from support.staged import CALIBRATING, CALM, FORECAST, STRESSED, UNDER, staged
from support.wearer import simulated
from vagus import Channel, Episode, Pipeline, Samples


def episodes(*stretches):
    found = [each for each in staged(*stretches) if isinstance(each, Episode)]
    return [(each.t, each.ongoing, each.start_t, each.end_t, each.peak_stress) for each in found]


def test_it_starts_after_a_minute_and_ends_after_three_calm_ones():
    found = episodes((100, CALM), (90, STRESSED), (10, STRESSED | {"stress": 0.953}), (400, CALM))
    assert found == [(161, True, 101, None, 0.8), (380, False, 101, 200, 0.953)]


@pytest.mark.parametrize(
    "stretches",
    [[(60, STRESSED)], [(50, STRESSED), (30, CALM)] * 50, [(30, STRESSED), (45, FORECAST)] * 5],
    ids=["short", "scattered", "forecast"],
)
def test_less_than_a_minute_starts_none(stretches):
    assert episodes(*stretches) == []


def test_a_dip_delays_the_start_and_an_earlier_flicker_is_no_part_of_it():
    flicker = (10, STRESSED | {"stress": 0.99}), (90, CALM)
    assert episodes(*flicker, (40, STRESSED), (10, CALM), (60, STRESSED))[0] == (191, True, 101, None, 0.8)


@pytest.mark.parametrize("pause", [(170, CALM), (350, UNDER["movement"]), (350, UNDER["poor_signal"])])
def test_a_pause_does_not_split_it(pause):
    found = episodes(*[(100, STRESSED), pause] * 3, (200, CALM))
    assert [each[1:4] for each in found] == [(True, 1, None), (False, 1, 300 + 2 * pause[0])]


def test_a_lost_signal_ends_it_after_six_minutes_and_the_next_has_its_own_peak():
    found = episodes((100, STRESSED), (400, UNDER["poor_signal"]), (70, STRESSED | {"stress": 0.6}))
    assert found[1:] == [(460, False, 1, 100, 0.8), (561, True, 501, None, 0.6), (570, False, 501, 570, 0.6)]


def test_stray_stress_does_not_keep_it_open():
    assert episodes((100, STRESSED), *[(90, CALM), (10, STRESSED)] * 30)[1][:2] == (380, False)


def test_a_baseline_that_is_learnt_again_ends_it():
    assert episodes((100, STRESSED), (50, CALIBRATING))[1] == (101, False, 1, 100, 0.8)


def test_later_shifts_every_time():
    over = Episode(t=300, start_t=10, end_t=120, ongoing=False, peak_stress=0.9).later(50)
    assert (over.t, over.start_t, over.end_t) == (350, 60, 170)
    assert Episode(t=70, start_t=10, ongoing=True, peak_stress=0.9).later(50).end_t is None


@pytest.mark.parametrize("recalibrate", [False, True])
def test_the_pipeline_leaves_none_ongoing(recalibrate):
    ecg, values = Channel("ecg", 250), simulated("ecg", 295)
    pipeline = Pipeline([ecg])
    messages = pipeline.feed(Samples(ecg, values[: 285 * 250]))
    last_t = max(each.t for each in messages if each.type == "state")
    if recalibrate:
        pipeline.recalibrate()
    messages += pipeline.feed(Samples(ecg, values[285 * 250 :])) + pipeline.finish()
    stressed = [each for each in messages if each.type == "state" and each.state == "stressed"]
    start, end = (each for each in messages if each.type == "episode")
    assert (start.ongoing, start.start_t, start.t) == (True, stressed[0].t, stressed[0].t + 60)
    assert (end.ongoing, end.end_t, end.t) == (False, stressed[-1].t, last_t if recalibrate else 295)
    assert end.peak_stress == max(each.stress for each in stressed)
