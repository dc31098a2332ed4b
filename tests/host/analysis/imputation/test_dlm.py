from dataclasses import replace

import numpy as np
import pytest

from vagus.analysis.imputation.dlm import DlmImputer, tachogram, without_breathing
from vagus.analysis.imputation.gaussian_process import GaussianProcessImputer
from vagus.analysis.imputation.imputer import LEAD_STEPS, Observations, steps_over

STEPS = np.arange(200 * 8) / 8


def breath(t):
    return np.sin(1.5 * t + 2 * np.sin(0.11 * t))


def heart(t):
    return 850 - 60 * breath(t)


def person(*holes):
    """The heart follows the waveform. The amplitude is noise, and the duration never changes."""
    random, t = np.random.default_rng(0), [0.0]
    while t[-1] < 178:
        end = t[-1]
        for _ in range(6):
            end = t[-1] + heart(end) / 1000
        t.append(end + random.normal(0, 0.002))
    t, ms = np.array(t[1:]), np.diff(t) * 1000
    kept = np.all([(t < a) | (t > b) for a, b in holes], axis=0)
    breathing = np.c_[breath(STEPS), random.normal(size=len(STEPS)), np.full(len(STEPS), 2.0)]
    return Observations(t[kept], ms[kept], 0, breathing)


def edges(observations, hole_s=150):
    after = np.searchsorted(observations.t, hole_s)
    return observations.t[after - 1], observations.t[after] - observations.ms[after] / 1000


def test_gaps_and_intervals_out_of_range_are_missing_from_the_tachogram():
    ms = np.array([1000] * 5 + [1600] + [1000] * 5 + [240] + [1000] * 12, float)
    t, kept = np.cumsum(ms) / 1000, np.arange(len(ms)) != 17
    curve = tachogram(Observations(t[kept], ms[kept], 0, np.zeros((0, 3))), range(200))
    assert np.isnan(curve[[0, 6 * 8, 12 * 8, 17 * 8 + 4, 199]]).all()
    assert curve[[3 * 8, 9 * 8, 15 * 8, 21 * 8]] == pytest.approx(1000)


@pytest.mark.parametrize("earlier", [(), ((60, 90),)])
def test_the_forecast_and_the_bridge_follow_the_breathing(earlier):
    observations = person((140, 170), *earlier)
    start_s, stop_s = edges(observations)
    truth = heart(np.array(steps_over(start_s, stop_s)) / 8)
    assert DlmImputer().forecast(observations, start_s).curve(observations, len(truth)) == pytest.approx(truth, abs=12)
    assert DlmImputer().bridge(observations, start_s, stop_s) == pytest.approx(truth, abs=12)


def test_selection_keeps_the_waveform_and_seldom_keeps_noise():
    observations, random = person((140, 170)), np.random.default_rng(1)
    start_s, kept = edges(observations)[0], np.zeros(4)
    for _ in range(30):
        observations.breathing[:, 1] = random.normal(size=len(STEPS))
        kept += DlmImputer().forecast(observations, start_s).weights[LEAD_STEPS] != 0
    assert kept[0] == 30
    assert kept[1] <= 6
    assert np.flatnonzero(DlmImputer(select=False).forecast(observations, start_s).weights[LEAD_STEPS]).tolist() == [
        0,
        1,
    ]


def test_the_forecast_ignores_the_far_edge_and_the_bridge_meets_it():
    observations = person((140, 170))
    start_s, stop_s = edges(observations)
    slower = replace(observations, ms=observations.ms + 100 * (observations.t > 150))
    assert DlmImputer().forecast(slower, start_s).level_ms == DlmImputer().forecast(observations, start_s).level_ms
    rise = DlmImputer().bridge(slower, start_s, stop_s) - DlmImputer().bridge(observations, start_s, stop_s)
    assert abs(rise[0]) < 5
    assert rise[-1] > 50


@pytest.mark.parametrize("breathing", [np.zeros((0, 3)), np.full((1600, 3), np.nan), np.ones((1600, 3))])
def test_without_useful_breathing_it_is_the_default_on_the_intervals_alone(breathing):
    observations = replace(person((140, 170)), breathing=breathing)
    expected = GaussianProcessImputer().bridge(without_breathing(observations), *edges(observations))
    assert DlmImputer().bridge(observations, *edges(observations)) == pytest.approx(expected)


@pytest.mark.parametrize("ms", [800.0, 1600.0])
@pytest.mark.parametrize("select", [True, False])
def test_a_paced_heart_stays_level_even_out_of_range(ms, select):
    t = np.arange(1, 90) * ms / 1000
    observations = replace(person((140, 170)), t=t, ms=np.full(len(t), ms))
    assert DlmImputer(select=select).forecast(observations, t[-1]).curve(observations, 80) == pytest.approx(ms, abs=0.1)
