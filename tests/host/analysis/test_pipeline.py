import json
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.wearer import beats, run_pipeline, simulated, states, true_beats
from vagus import Channel, Missing, Pipeline, Samples, VagusError


def story(messages):
    return [name for name, _ in groupby(state.state for state in states(messages).values())]


@pytest.mark.parametrize("kind", ["ecg", "ppg"])
def test_the_wearer_goes_from_calm_to_stressed_and_back(kind):
    messages = run_pipeline(**{kind: simulated(kind, 400)})
    assert story(messages) == ["calibrating", "calm", "stressed", "calm"]
    assert list(states(messages)) == list(range(1, 401))
    assert len(beats(messages)) == pytest.approx(len(true_beats(400)), abs=3)


def test_ecg_beats_are_on_the_r_peaks():
    found = np.array([beat.t for beat in beats(run_pipeline(ecg=simulated("ecg", 30)))])
    assert abs(found[:, None] - true_beats(30)).min(axis=1).max() < 0.004


def troubled_signals():
    ecg, ppg = simulated("ecg", 50), simulated("ppg", 50)
    ecg[[700, 1500, 1501]] = np.nan
    ecg[4000:6100] = np.nan
    ppg[3000:3700] = ppg[3000]
    ppg[4000:] *= 1e5
    rr = np.diff(true_beats(45)) * 1000
    return {Channel("ecg", 250.3): ecg, Channel("ppg", 100): ppg, Channel("rr"): rr, Channel("resp", 100): ppg}


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.sampled_from([2, 30, 700]))
def test_how_samples_are_cut_and_interleaved_changes_nothing(seed, longest):
    signals, random = troubled_signals(), np.random.default_rng(seed)
    whole, cut = Pipeline(signals, baseline_s=20), Pipeline(signals, baseline_s=20)
    expected = [m for item in signals.items() for m in whole.feed(Samples(*item))] + whole.finish()
    messages = []
    while signals:
        channel, count = list(signals)[random.integers(len(signals))], random.integers(longest + 1)
        messages += cut.feed(Samples(channel, signals[channel][:count]))
        signals[channel] = signals[channel][count:]
        if not len(signals[channel]):
            del signals[channel]
    assert messages + cut.finish() == expected


def test_missing_time_is_the_same_as_lost_samples():
    ecg, channel = simulated("ecg", 40), Channel("ecg", 250)
    pipeline = Pipeline([channel])
    chunks = Samples(channel, ecg[:5000]), *[Missing(channel, 0.05)] * 200, Samples(channel, ecg[7500:])
    ecg_with_hole = np.r_[ecg[:5000], [np.nan] * 2500, ecg[7500:]]
    assert [m for chunk in chunks for m in pipeline.feed(chunk)] + pipeline.finish() == run_pipeline(ecg=ecg_with_hole)


@pytest.mark.parametrize("lost", [np.nan, np.inf])
def test_one_lost_sample_costs_no_beat(lost):
    ecg = simulated("ecg", 30)
    count = len(beats(run_pipeline(ecg=ecg)))
    ecg[[0, 3333]] = lost
    assert len(beats(run_pipeline(ecg=ecg))) == count


@pytest.mark.parametrize("kind", ["ecg", "ppg"])
@pytest.mark.parametrize(("gain", "offset"), [(1e-9, 0), (-1e9, 0), (1e-3, 5000)])
def test_units_do_not_matter(kind, gain, offset):
    x = simulated(kind, 40)
    plain, scaled = (states(run_pipeline(**{kind: values}))[40] for values in (x, x * gain + offset))
    assert scaled.heart_rate_bpm == pytest.approx(plain.heart_rate_bpm, abs=0.1)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_scale_follows_a_signal_that_changes_size(factor):
    ecg = simulated("ecg", 40)
    ecg[5000:] *= factor
    assert len([beat for beat in beats(run_pipeline(ecg=ecg)) if beat.t > 28]) == sum(true_beats(40) > 28)


@pytest.mark.parametrize("kind", ["ecg", "ppg"])
@pytest.mark.parametrize("values", [np.zeros(10_000), np.full(10_000, -1.5), np.full(10_000, np.nan)])
def test_no_signal_gives_no_beats_and_no_figures(kind, values):
    messages = run_pipeline(**{kind: values})
    last = messages[-1].to_dict()
    assert not beats(messages)
    assert (last["state"], last["stress"], last["heart_rate_bpm"], last["quality"]) == ("no_signal", None, None, 0)


def test_after_a_long_gap_the_state_returns_and_the_first_interval_is_unknown():
    ecg = simulated("ecg", 175)
    ecg[60 * 250 : 125 * 250] = 0
    messages = run_pipeline(ecg=ecg, baseline_s=40)
    assert story(messages) == ["calibrating", "calm", "no_signal", "calm"]
    first = next(beat for beat in beats(messages) if beat.t > 61)
    assert 125 < first.t < 127
    assert first.rr_ms is None


@pytest.mark.parametrize(("flat_s", "ends_s"), [(0, (60, 60)), (20, (80, 85)), (300, (360, 365))])
def test_calibration_gets_its_full_time_from_the_first_good_signal(flat_s, ends_s):
    ecg = simulated("ecg", flat_s + 80)
    ecg[: flat_s * 250] = 0
    first = next(t for t, state in states(run_pipeline(ecg=ecg, baseline_s=60)).items() if state.stress is not None)
    assert ends_s[0] <= first <= ends_s[1]


@given(st.lists(st.floats(), max_size=50), st.sampled_from(["ecg", "ppg", "rr"]))
def test_any_floats_give_strict_json(values, kind):
    messages = run_pipeline(**{kind: np.tile(values, 1 if kind == "rr" else 30)})
    plain = [message.to_dict() for message in messages]
    assert json.loads(json.dumps(plain, allow_nan=False)) == plain


def test_misuse_is_named():
    ecg, ppg = Channel("ecg", 250), Channel("ppg", 25)
    with pytest.raises(VagusError, match="no heart signal"):
        Pipeline([Channel("resp", 25)])
    with pytest.raises(VagusError, match="100 to 2000 Hz"):
        Channel("ecg", 50)
    with pytest.raises(VagusError, match="not one this pipeline"):
        Pipeline([ecg]).feed(Samples(ppg, [1]))
    with pytest.raises(VagusError, match="one row"):
        Pipeline([ecg]).feed(Samples(ecg, [[1, 2]]))
    pipeline = Pipeline([ecg, ppg])
    pipeline.feed(Missing(ecg, 4000))
    with pytest.raises(VagusError, match="an hour ahead"):
        pipeline.feed(Missing(ecg, 1))
