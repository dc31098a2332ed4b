import neurokit2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from scipy.signal import periodogram

from support.wearer import run_pipeline, states, true_beats
from vagus.analysis.spline import spline

END_S = 170


def last_window(seed, length_s):
    """The state at `END_S`, and the beats of the intervals that end in its window."""
    times = true_beats(END_S + 5, seed)
    times = (times - times[0]).round(3)
    first = np.searchsorted(times, END_S - length_s, "right") - 1
    return states(run_pipeline(rr=np.diff(times) * 1000))[END_S], times[first : np.searchsorted(times, END_S)]


@pytest.mark.parametrize("seed", range(3))
def test_time_domain_agrees_with_neurokit(seed):
    state, times = last_window(seed, 60)
    peaks = (times * 1000).round().astype(int)
    time, plot = neurokit2.hrv_time(peaks, 1000).iloc[0], neurokit2.hrv_nonlinear(peaks, 1000).iloc[0]
    expected = time.HRV_RMSSD, time.HRV_SDNN, plot.HRV_SD1, plot.HRV_SD2
    assert (state.rmssd_ms, state.sdnn_ms, state.sd1_ms, state.sd2_ms) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_band_powers_agree_with_scipy_and_neurokit(seed):
    state, times = last_window(seed, 120)
    tachogram = CubicSpline(times[1:], np.diff(times) * 1000)(np.arange(times[1], times[-1], 0.25))
    hz, density = periodogram(tachogram, 4, "hann", nfft=4096)
    bands = [density[(hz >= low) & (hz < high)].sum() * hz[1] for low, high in ((0.04, 0.15), (0.15, 0.4))]
    assert (state.lf_ms2, state.hf_ms2) == pytest.approx(bands, rel=0.01)
    # NeuroKit2 averages shorter segments, so it weighs the window's parts differently.
    theirs = neurokit2.hrv_frequency((times * 1000).round().astype(int), 1000, normalize=False).iloc[0]
    assert (state.lf_ms2, state.hf_ms2) == pytest.approx((theirs.HRV_LF, theirs.HRV_HF), rel=0.15)


def test_a_sine_has_the_power_that_theory_gives():
    t, intervals = 0, []
    while t < 130:
        intervals.append(800 + 30 * np.sin(2 * np.pi * 0.1 * t) + 20 * np.sin(2 * np.pi * 0.25 * t))
        t += intervals[-1] / 1000
    state = states(run_pipeline(rr=intervals))[125]
    assert (state.lf_ms2, state.hf_ms2, state.lf_hf) == pytest.approx((450, 200, 2.25), rel=0.03)


def test_measures_are_null_until_their_window_has_enough():
    said = states(run_pipeline(rr=np.diff(true_beats(70)) * 1000))
    assert said[1].heart_rate_bpm is said[5].rmssd_ms is said[50].hf_ms2 is None
    assert None not in (said[5].heart_rate_bpm, said[15].rmssd_ms, said[60].hf_ms2)


def test_a_metronome_has_a_rate_and_no_variability():
    state = states(run_pipeline(rr=[800] * 200))[150]
    assert (state.heart_rate_bpm, state.hrv_reason) == (75, "averaged_intervals")
    assert state.rmssd_ms is state.hf_ms2 is state.lf_hf is None


@given(st.lists(st.floats(0.25, 2.5), min_size=3, max_size=60))
def test_spline_agrees_with_scipy(steps):
    x, y = np.cumsum(steps), np.array(steps) * 1000
    at = np.linspace(x[0], x[-1], 101)
    assert spline(x, y, at) == pytest.approx(CubicSpline(x, y, bc_type="natural")(at), abs=1e-6)
