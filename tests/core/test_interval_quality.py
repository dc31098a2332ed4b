"""Junk, averaged and repeated intervals are told from a heart's. test_irregularity.py compares the runtimes."""

import numpy as np
import pytest

from support import recordings
from vagus_core.beats import MAX_QUALITY
from vagus_core.interval_quality import IntervalQuality
from vagus_tools import rhythm

SEEDS = range(5)


def heart(random, count=200, mean_ms=850, swing_ms=40):
    beats = np.arange(count)
    slow = np.sin(beats / 9 + random.uniform(0, 6))
    return mean_ms + swing_ms * (np.sin(beats * 1.4) + slow + random.normal(0, 0.3, count))


def sampled(intervals, rate_hz):
    return np.diff(np.round(np.cumsum(intervals) * rate_hz / 1000)) * 1000 / rate_hz


def smoothed(intervals, beats):
    return np.convolve(intervals, np.ones(beats) / beats, "valid")


def judge(intervals, quality=None):
    """For each interval: whether implausible, whether averaged, and the quality from 0 to 1."""
    quality, rows = quality or IntervalQuality(), []
    for rr_ms in intervals:
        quality.add(round(rr_ms))
        rows.append((quality.implausible, quality.averaged, quality.quality / MAX_QUALITY))
    return tuple(np.array(column) for column in zip(*rows, strict=True))


JUNK = {
    "short": lambda random: random.uniform(260, 420, 100),
    "wild": lambda random: np.exp(random.uniform(np.log(200), np.log(4000), 100)),
    "hum": lambda random: random.choice([250, 312], 100),
    "stuck low": lambda random: np.full(100, 300),
    "stuck high": lambda random: np.full(100, 2000),
    "too fast": lambda random: random.normal(240, 2, 100),
    "too slow": lambda random: random.normal(2800, 80, 100),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", JUNK)
def test_junk_is_recognised_at_the_start_and_later_and_the_heart_soon_after(kind, seed):
    random = np.random.default_rng(seed)
    implausible, averaged, quality = judge(np.r_[JUNK[kind](random), heart(random), JUNK[kind](random)])
    assert implausible[5:100].all()
    assert not implausible[108:300].any()
    assert implausible[330:].all()
    assert not quality[implausible].any()
    assert not averaged[:300].any()


def test_the_first_interval_is_distrusted_if_it_looks_like_junk_and_again_after_a_long_gap():
    quality = IntervalQuality()
    assert judge([390], quality)[0].all()
    judge(heart(np.random.default_rng(0)), quality)
    quality.interrupt(5000)
    assert not judge([390], quality)[0].any()
    for _ in range(30):
        quality.interrupt(1000)
    assert judge([390], quality)[0].all()


HEARTS = {
    "rest": heart,
    "190 bpm": lambda random: heart(random, mean_ms=316, swing_ms=2),
    "215 bpm": lambda random: heart(random, mean_ms=279, swing_ms=2),
    "every sample a whole rate": lambda random: heart(random, mean_ms=490, swing_ms=6),
    "32 bpm": lambda random: heart(random, mean_ms=1875, swing_ms=80),
    "RMSSD of 4 ms": lambda random: random.normal(903, 3, 200),
    "bigeminy": lambda random: np.tile([500, 1100], 100) + random.normal(0, 10, 200),
    "pauses": lambda random: np.where(
        np.arange(200) % 4 == 3, random.uniform(1500, 5000, 200), heart(random, 200, 720, 9)
    ),
    "fast and irregular": lambda random: 340 + random.gamma(2, 50, 200),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("rate_hz", [128, 250, 360, 1024])
@pytest.mark.parametrize("kind", HEARTS)
def test_a_heart_has_no_fault_on_any_clock(kind, rate_hz, seed):
    implausible, averaged, quality = judge(sampled(HEARTS[kind](np.random.default_rng(seed)), rate_hz))
    assert not implausible[25:].any()  # A start at over 200 bpm with equal intervals looks stuck for some seconds.
    assert not averaged.any()
    assert quality[25:].min() > 0.5


def test_clean_intervals_have_full_quality_from_the_first():
    assert judge(heart(np.random.default_rng(0)))[2].min() == 1


ROUNDINGS = {
    "rounded": lambda bpm: 60000 / bpm,
    "cut": lambda bpm: 60000 // bpm,
    "cut to ticks": lambda bpm: 61440 // bpm * 1000 / 1024,
    "cut to ticks and to ms": lambda bpm: 61440 // bpm * 1000 // 1024,
    "rounded to ticks": lambda bpm: np.round(61440 / bpm) * 1000 / 1024,
    "rounded to ticks and cut": lambda bpm: np.round(61440 / bpm) * 1000 // 1024,
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("mean_ms", [650, 850, 1100])
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_whole_rates_are_averaged_but_usable_until_real_intervals_come(rounding, mean_ms, seed):
    random = np.random.default_rng(seed)
    bpm = np.round(60000 / smoothed(heart(random, 203, mean_ms), 4))
    implausible, averaged, quality = judge(np.r_[ROUNDINGS[rounding](bpm), heart(random, 50, mean_ms)])
    assert averaged[25:200].all()
    assert not averaged[215:].any()
    assert not implausible.any()
    assert quality.min() == 1


@pytest.mark.parametrize(
    "intervals",
    [
        np.full(100, 800),
        np.full(100, 437),
        900 + 30 * np.sin(np.arange(100) / 12),
        np.repeat(903 + 20 * np.sin(np.arange(34) / 3), 3),
    ],
    ids=["constant", "constant and fast", "smooth", "held"],
)
def test_a_rate_without_variation_is_averaged(intervals):
    implausible, averaged, _ = judge(intervals)
    assert averaged[30:].all()
    assert not implausible.any()


def test_a_whole_rate_that_is_held_is_not_taken_for_repeats():
    implausible, averaged, _ = judge(np.repeat(60000 / np.random.default_rng(0).integers(61, 70, 40), 5))
    assert averaged[40:].all()
    assert not implausible[40:].any()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("rate_hz", [128, 1024])
@pytest.mark.parametrize("times", [2, 3, 5])
def test_repeated_intervals_are_implausible(times, rate_hz, seed):
    random = np.random.default_rng(seed)
    implausible, averaged, _ = judge(np.r_[np.repeat(sampled(heart(random, 61), rate_hz), times), heart(random, 30)])
    assert implausible[12 * times : 60 * times].all()
    assert not averaged[12 * times : 60 * times].any()
    assert not implausible[-20:].any()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_attributes_agree_whatever_comes(seed):
    random = np.random.default_rng(seed)
    values = np.repeat(np.exp(random.uniform(-2, 20, 500)), random.integers(1, 30, 500))
    implausible, averaged, quality = judge(values)
    assert not (implausible & averaged).any()
    assert ((quality == 0) == implausible).all()
    assert 0.5 < quality[~implausible].min() <= quality.max() <= 1


@pytest.mark.parametrize("name", ["afdb", "mitdb", "nsrdb", "gudb", "gudb-moving", "bidmc", "fantasia", "meditation"])
def test_real_hearts_are_hardly_lost_and_never_averaged(name):
    lost_ms = all_ms = 0
    for record in rhythm.load(recordings(name)):
        implausible, averaged, _ = judge(record.rr_ms)
        assert not averaged.any()
        lost_ms += np.dot(implausible, record.rr_ms)
        all_ms += sum(record.rr_ms)
    assert lost_ms / all_ms < 0.005
