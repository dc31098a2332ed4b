from functools import cache

import numpy as np
import pytest

import vagus
from support import recordings
from support.ppg import pulse_wave
from support.wearer import states
from vagus.analysis.measures.pulse.rate_likelihood import LOG_BPM, RATE_HZ, SIZE, log_likelihood

HZ, SECONDS = 64, 150
T = np.arange(SECONDS * HZ) / HZ


def true_bpm(t):
    return np.interp(t, [70, 90], [70, 100])


BEATS = np.interp(np.arange(1, 205), np.cumsum(true_bpm(T)) / 60 / HZ, T)
PPG = pulse_wave(BEATS, SECONDS, HZ)


def noise(seed, smooth_s=0.2):
    x = np.convolve(np.random.default_rng(seed).normal(size=len(T)), np.hanning(int(smooth_s * HZ) + 3), "same")
    return x / x.std()


def run(ppg, *others):
    signals = {vagus.Channel("ppg", HZ): ppg, **dict(others)}
    pipeline = vagus.Pipeline(signals, baseline_s=40)
    return [m for item in signals.items() for m in pipeline.feed(vagus.Samples(*item))] + pipeline.finish()


@cache
def gesturing():
    """From 60 s on: jolts ten times the pulse's size, on top of a tremor."""
    return run(PPG + (T > 60) * (4 * noise(0) * np.maximum(np.sin(1.3 * T) - 0.3, 0) + 0.2 * noise(1)))


def test_a_rise_of_the_rate_is_followed_through_movement():
    rates = [states(gesturing())[t].heart_rate_bpm for t in range(110, 140)]
    assert rates == pytest.approx([100] * 30, rel=0.06)


def test_movement_lowers_the_quality_and_withholds_hrv():
    still, moving = states(gesturing())[55], states(gesturing())[135]
    assert still.rmssd_ms is not None
    assert (moving.rmssd_ms, moving.sdnn_ms, moving.lf_hf) == (None, None, None)
    assert 0 < moving.quality < 0.5 < still.quality


TABLE = {
    "hiss": noise(2, 0),
    "rumble": noise(3),
    "drift": np.cumsum(noise(4, 0)),
    "hum": np.sin(2 * np.pi * 60 * T) + 0.02 * noise(5, 0),
}


@pytest.mark.parametrize("name", TABLE)
def test_a_sensor_on_a_table_has_no_rate(name):
    assert {state.heart_rate_bpm for state in states(run(TABLE[name])).values()} == {None}


@pytest.mark.parametrize("after", [0, np.nan, 0.05 * TABLE["hiss"]], ids=["flat", "lost", "hiss"])
def test_a_sensor_taken_off_is_forecast_and_then_gives_no_signal(after):
    said = states(run(np.where(T < 60, PPG, after)))
    assert said[95].heart_rate_bpm == pytest.approx(70, abs=2)
    assert {said[t].state for t in range(110, SECONDS)} == {"no_signal"}


@pytest.mark.parametrize("unit", [1e-3, 1, 1e4])
def test_a_rhythm_that_the_accelerometer_shares_is_discounted(unit):
    heart, arm = (np.sin(2 * np.pi * bpm / 60 * np.arange(SIZE) / RATE_HZ) for bpm in (110, 75))
    found = [np.exp(LOG_BPM[log_likelihood(heart + 1.2 * arm, axes).argmax()]) for axes in ([], [unit * arm, 0 * arm])]
    assert found == pytest.approx([75, 110], rel=0.04)


@pytest.mark.parametrize(("rate_hz", "value"), [(1, 1), (12.5, 0), (50, np.nan), (50, 1e30)])
def test_an_accelerometer_that_says_nothing_changes_no_rate(rate_hz, value):
    acc = vagus.Channel("acc", rate_hz), np.full(int(30 * rate_hz), value)
    assert states(run(PPG[: 30 * HZ], acc))[30].heart_rate_bpm == pytest.approx(70, abs=0.5)


def test_a_cyclists_rate_climbs_without_halving():
    said = states(vagus.analyze(recordings("cycling") / "S01.edf"))
    rates = np.array([said[t].heart_rate_bpm for t in range(1000, 1700)], float)
    assert np.isfinite(rates).mean() > 0.95
    assert np.nanmin(rates) > 100
    assert np.nanmean(rates[-100:]) > np.nanmean(rates[:100]) + 15
