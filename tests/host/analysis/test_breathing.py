"""The breathing rate and features, from sensors and from the heart."""

import edfio
import numpy as np
import pytest

import vagus
from support.wearer import run_pipeline, simulated, states
from vagus.analysis.channels.breathing.history import BreathHistory
from vagus.analysis.channels.breathing.processor import BreathProcessor
from vagus.analysis.channels.breathing.selector import BreathSelector


def sine(seconds, rate_hz, bpm=15):
    return np.sin(2 * np.pi * bpm / 60 * np.arange(int(seconds * rate_hz)) / rate_hz)


def breathe(*signals, rate_hz=25, pieces=1):
    """The rate at each second, the features as each second gave them, and their history."""
    processors = [BreathProcessor(vagus.Channel("resp", rate_hz)) for _ in signals]
    for processor, signal in zip(processors, signals, strict=True):
        for piece in np.array_split(signal, pieces):
            processor.feed(piece)
    selector, history, rates, rows = BreathSelector([each.channel for each in processors]), BreathHistory(), [None], []
    for t in range(1, processors[0].whole_s + 1):
        breaths = selector.advance(t, {each.channel: each.pop_second() for each in processors})
        history.add(t, breaths.rows)
        rates.append(breaths.rate_bpm)
        rows.append(breaths.rows)
    return rates, np.concatenate(rows), history


def rates_of(messages, first_s=50):
    return [state.breathing_rate_bpm for t, state in states(messages).items() if t >= first_s]


@pytest.mark.parametrize("rate_hz", [10, 130.6, 500, 1024])
@pytest.mark.parametrize("bpm", [4, 17, 60])
def test_a_sensor_gives_the_rate_in_any_unit(rate_hz, bpm):
    rates, _, _ = breathe(3e-6 * sine(120, rate_hz, bpm) - 0.2, rate_hz=rate_hz)
    assert rates[70:] == pytest.approx([bpm] * len(rates[70:]), rel=0.01)


def test_features_are_the_waveform_without_its_offset_and_the_latest_phase():
    _, rows, _ = breathe(3 * sine(100, 25) + 1000)
    assert rows[400:, 0] == pytest.approx(3 * sine(100, 8)[400:], abs=0.25)
    assert rows[400:, 1:] == pytest.approx(np.tile([6, 2], (400, 1)), rel=0.03)


def test_features_are_unknown_before_the_start_in_a_hole_in_the_future_and_when_old():
    signal = sine(260, 25)
    signal[25 * 100 : 25 * 104] = np.nan
    _, _, breathing = breathe(signal)
    unknown = np.flatnonzero(np.isnan(breathing.rows(range(-8, 2090))).any(axis=1)) - 8
    assert unknown.tolist() == [*range(-8, 480), *range(801, 833), *range(2080, 2090)]
    assert np.isnan(BreathHistory().rows(range(5))).all()


@pytest.mark.parametrize("size", [0, 1])
def test_flat_or_noise_gives_no_rate_and_no_features(size):
    rates, rows, _ = breathe(np.random.default_rng(0).normal(5, size, 25 * 200))
    assert set(rates) == {None}
    assert np.isnan(rows).all()


def test_units_outlast_a_change_of_the_cores_scale():
    _, rows, _ = breathe(np.r_[sine(60, 25), 1e5 * sine(60, 25), 1e-2 * sine(120, 25)])
    assert rows[[470, 950, -1], 1] == pytest.approx([2, 2e5, 2e-2], rel=0.03)


def test_how_samples_are_cut_changes_nothing():
    signal = sine(90, 62.5) + np.random.default_rng(0).normal(0, 0.05, 5625)
    signal[3000:3100] = np.nan
    (rates, rows, _), (cut_rates, cut_rows, _) = (breathe(signal, rate_hz=62.5, pieces=n) for n in (1, 1777))
    assert rates == cut_rates
    assert np.array_equal(rows, cut_rows, equal_nan=True)


def test_a_second_sensor_takes_over_in_the_first_ones_units_and_the_past_stays():
    first, second = sine(180, 25), -400 * sine(180, 25)
    first[25 * 80 :], second[: 25 * 20] = np.nan, np.nan
    rates, rows, breathing = breathe(first, second)
    assert rates[30:] == pytest.approx([15] * 151, abs=0.2)
    assert rows[800:, 0] == pytest.approx(sine(180, 8)[800:], abs=0.15)
    assert np.array_equal(rows, breathing.rows(range(len(rows))), equal_nan=True)


@pytest.mark.parametrize("kind", ["ecg", "ppg"])
def test_the_rate_is_derived_from_a_heart_signal(kind):
    assert rates_of(run_pipeline(**{kind: simulated(kind, 100)})) == pytest.approx([15] * 51, abs=0.5)


@pytest.mark.parametrize("bpm", [6, 13, 24])
def test_the_rate_is_derived_from_intervals(bpm):
    intervals = 800 + 40 * np.sin(2 * np.pi * bpm / 60 * 0.8 * np.arange(150))
    rates = rates_of(run_pipeline(rr=intervals))[:60]
    assert rates == pytest.approx([bpm] * 60, abs=0.5)


@pytest.mark.parametrize(("spread_ms", "most"), [(0, 0), (20, 0.1)])
def test_intervals_with_no_rhythm_seldom_give_a_rate(spread_ms, most):
    rates = rates_of(run_pipeline(rr=np.random.default_rng(0).normal(800, spread_ms, 1500)))
    assert np.mean([rate is not None for rate in rates]) <= most


def test_the_heart_stands_in_when_the_sensor_comes_off():
    resp = np.r_[sine(60, 25, 22), np.zeros(25 * 60)]
    found = states(run_pipeline(ecg=simulated("ecg", 120), resp=resp))
    assert [found[t].breathing_rate_bpm for t in (55, 100)] == pytest.approx([22, 15], abs=0.5)


def test_an_edf_channel_gives_the_rate(tmp_path):
    ecg = edfio.EdfSignal(simulated("ecg", 70), 250, label="ECG")
    edfio.Edf([ecg, edfio.EdfSignal(sine(70, 16, 9), 16, label="Thorax")]).write(tmp_path / "x.edf")
    assert rates_of(vagus.analyze(tmp_path / "x.edf")) == pytest.approx([9] * 21, abs=0.2)
