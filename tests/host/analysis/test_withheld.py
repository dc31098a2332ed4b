"""No verdict and no HRV from a heart or a sensor that cannot give one, through the whole pipeline."""

import numpy as np
import pytest

import vagus
from support import recordings
from support.wearer import beats, run_pipeline, simulated, states, true_beats
from vagus import Channel, Missing, Samples
from vagus.settings import Settings
from vagus.sources.sim import Simulator
from vagus.wiring import build_pipeline

SINUS = np.diff(true_beats(150)) * 1000  # 67 bpm.
HRV = ("rmssd_ms", "sdnn_ms", "sd1_ms", "sd2_ms", "lf_ms2", "hf_ms2", "lf_hf")
VERDICTS = {"calm", "stressed"}


def between(messages, start_s, stop_s=np.inf):
    found = [state for t, state in states(messages).items() if start_s <= t <= stop_s]
    assert found
    return found


def values(said, *names):
    return {getattr(state, name) for state in said for name in names}


def median(said, name):
    return np.median([getattr(state, name) for state in said])


def true_rate(messages, start_s, stop_s):
    """Of a file of intervals, in which every beat is real."""
    return 60 * sum(start_s < beat.t <= stop_s for beat in beats(messages)) / (stop_s - start_s)


def reported(name, **flags):
    """An input that once gave a confident wrong answer."""
    return list(vagus.analyze(recordings("../failing/signals") / name, **flags))


@pytest.mark.parametrize("pattern", [(550, 1250), (550, 1250, 900), (500, 500, 1500, 900, 900)])
def test_frequent_premature_beats_give_the_true_rate_and_nothing_else(pattern):
    jitter = np.random.default_rng(0).normal(0, 8, 60 * len(pattern))
    messages = run_pipeline(rr=np.r_[SINUS, pattern * 60 + jitter])
    said = between(messages, 185)
    assert values(said, "reason", "hrv_reason") == {"ectopic_beats"}
    assert (values(said, "state"), values(said, "rhythm")) == ({"no_signal"}, {"ectopic"})
    assert values(said, "stress", *HRV) == {None}
    assert median(said, "heart_rate_bpm") == pytest.approx(60_000 / np.mean(pattern), rel=0.05)
    assert "stressed" not in values(between(messages, 0), "state")
    assert sum(beat.premature for beat in beats(messages)) >= 59


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("mean_ms", [520, 750])
def test_an_irregular_rhythm_gives_the_rate_alone_and_is_never_stress(seed, mean_ms):
    uneven = mean_ms * (0.6 + np.random.default_rng(seed).gamma(4, 0.1, 150_000 // mean_ms))
    messages = run_pipeline(rr=np.r_[SINUS, uneven, SINUS])
    said = between(messages, 195, 285)
    assert (values(said, "rhythm"), values(said, "reason", "hrv_reason")) == ({"irregular"}, {"irregular_rhythm"})
    assert values(said, "stress", *HRV) == {None}
    assert median(said, "heart_rate_bpm") == pytest.approx(60_000 / mean_ms, rel=0.06)
    assert not any(beat.nn or beat.mark for beat in beats(messages) if 195 < beat.t < 285)
    assert "stressed" not in values(between(messages, 0), "state")
    assert (between(messages, 420)[-1].state, between(messages, 420)[-1].rhythm) == ("calm", "regular")


def test_no_baseline_is_learnt_in_an_irregular_rhythm():
    uneven = 600 * (0.6 + np.random.default_rng(0).gamma(4, 0.1, 400))
    messages = run_pipeline(60, rr=np.r_[uneven, SINUS, SINUS])
    assert values(between(messages, 0, 300), "baseline") == {None}
    assert between(messages, 500)[0].resting_rate_bpm == pytest.approx(66.7, abs=2)


def test_junk_at_the_start_is_no_baseline():
    junk = np.random.default_rng(0).uniform(250, 420, 270)  # 90 s.
    messages = run_pipeline(rr=np.r_[junk, SINUS, SINUS * 0.8])
    assert values(between(messages, 10, 85), "reason") == {"implausible"}
    assert values(between(messages, 10, 85), "heart_rate_bpm", "rhythm", *HRV) == {None}
    assert values(between(messages, 0, 205), "baseline") == {None}
    assert between(messages, 225)[0].resting_rate_bpm == pytest.approx(66.7, abs=2)
    assert values(between(messages, 270), "state") == {"stressed"}


def with_pause(seconds, noise):
    """An ECG that rests on its baseline after the beat before 140 s."""
    ecg, times = simulated("ecg", 170), true_beats(170)
    cut = round((times[times < 140][-1] + 0.55) * 250)
    ecg = np.insert(ecg, cut, np.full(round(seconds * 250), ecg[cut]))
    ecg[cut : cut + round(seconds * 250)] += np.random.default_rng(0).normal(0, noise, round(seconds * 250))
    return run_pipeline(ecg=ecg)


@pytest.mark.parametrize("seconds", [1.3, 1.8, 3.5, 6])
def test_a_pause_in_a_clean_ecg_is_counted_and_not_filled(seconds):
    messages = with_pause(seconds, 0.01)
    (pause,) = (beat for beat in beats(messages) if beat.pause)
    assert pause.rr_ms == pytest.approx(900 + 1000 * seconds, abs=100)
    assert not pause.nn
    assert not any(message.type == "beat" and message.imputed for message in messages)
    said = between(messages, 130)
    assert values(said, "forecast") == {False}
    assert min(state.heart_rate_bpm for state in said) < 60
    assert max(state.rmssd_ms for state in said) < 1.2 * said[0].rmssd_ms


@pytest.mark.parametrize("noise", [0, 0.6])
def test_a_flat_or_noisy_stretch_is_a_gap_and_no_pause(noise):
    assert not any(beat.pause for beat in beats(with_pause(4, noise)))


def test_a_forecast_keeps_a_verdict_and_never_changes_it():
    channel = Channel("rr")
    pipeline = vagus.Pipeline([channel])
    chunks = Samples(channel, np.r_[SINUS, np.linspace(880, 690, 7)]), Missing(channel, 60)
    said = between([message for chunk in chunks for message in pipeline.feed(chunk)], 150)
    forecast = [state for state in said if state.forecast]
    assert len(forecast) > 35
    assert len(values(forecast, "stress") - {None}) == 1
    assert (forecast[0].state, forecast[-1].state, forecast[-1].reason) == ("calm", "no_signal", "poor_signal")
    assert min(state.quality for state in said if state.state in VERDICTS) >= 0.2


def test_a_wrong_sample_rate_withholds_everything_and_undoes_the_baseline():
    channel, ecg = Channel("ecg", 250), simulated("ecg", 150)
    pipeline = build_pipeline([channel], Settings(baseline_s=40))
    assert between(pipeline.feed(Samples(channel, ecg[: 50 * 250])), 50)[0].baseline == "good"
    pipeline.set_wrong_rate([channel])
    said = between(pipeline.feed(Samples(channel, ecg[50 * 250 :])), 0)
    assert values(said, "reason") == {"wrong_rate"}
    assert values(said, "baseline", "heart_rate_bpm", "breathing_rate_bpm", *HRV) == {None}


def test_an_eeg_is_judged_beside_a_heart_that_cannot_be():
    signals = {Channel("rr"): np.r_[SINUS[:70], [550, 1250] * 30]}
    source = Simulator(["eeg"])
    signals |= {chunk.channel: chunk.values for chunk in next(source.blocks(115))}
    pipeline = vagus.Pipeline(signals, baseline_s=40)
    last = states([message for item in signals.items() for message in pipeline.feed(Samples(*item))])[110]
    assert (last.state, last.model, last.rhythm, last.rmssd_ms) == ("calm", "eeg", "ectopic", None)


def test_a_reason_is_given_exactly_when_the_verdict_is_withheld():
    random = np.random.default_rng(0)
    parts = [SINUS, random.uniform(250, 420, 60), [550, 1250] * 20, [30_000], random.uniform(400, 1100, 90), SINUS]
    said = between(run_pipeline(rr=np.concatenate(parts)), 0)
    assert all((state.reason is not None) == (state.state in ("active", "no_signal")) for state in said)
    assert len(values(said, "reason")) >= 4


def test_real_fibrillation():
    messages = reported("af.txt")
    for start_s, stop_s in ((1176, 1290), (1301, 1526), (1575, 1804)):
        assert not values(between(messages, start_s, stop_s), "state") & VERDICTS
        said = between(messages, start_s + 30, stop_s)
        assert (values(said, "rhythm"), values(said, *HRV)) == ({"irregular"}, {None})
        assert median(said, "heart_rate_bpm") == pytest.approx(true_rate(messages, start_s + 30, stop_s), rel=0.08)


def test_real_bigeminy():
    said = between(messages := reported("bigeminy.txt"), 750, 889)
    assert (values(said, "rhythm"), values(said, "state")) == ({"ectopic"}, {"no_signal"})
    assert median(said, "heart_rate_bpm") == pytest.approx(true_rate(messages, 750, 889), rel=0.05)
    assert "poor_signal" not in values(between(messages, 0), "reason")


def test_real_frequent_premature_beats_and_pauses():
    assert all(state.rmssd_ms is None or state.rmssd_ms < 25 for state in between(reported("frequent-ectopics.txt"), 0))
    messages = reported("pauses.txt")
    assert median(between(messages, 10), "heart_rate_bpm") == pytest.approx(61, abs=4)
    assert sum(message.type == "beat" and message.imputed for message in messages) < 30
    assert "poor_signal" not in values(between(messages, 0), "reason")


def test_noise_in_an_ecg_is_seldom_put_down_to_the_rhythm():
    said = between(vagus.analyze(recordings("nstdb") / "118e_6.edf"), 0)
    assert np.mean([state.rhythm == "irregular" for state in said]) < 0.05
    assert np.mean([state.reason == "poor_signal" for state in said]) > 0.15
