from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.wearer import beats, run_pipeline, simulated, states, true_beats
from vagus import Channel, Missing, Pipeline, Samples
from vagus.settings import Settings
from vagus.wiring import build_pipeline

SECONDS = 180


def holed(*holes, fault=np.nan):
    ecg = simulated("ecg", SECONDS)
    for start, stop in holes:
        ecg[int(start * 250) : int(stop * 250)] = fault
    return ecg


@cache
def with_holes(*holes, breathing=True, fault=np.nan):
    extra = {"resp": simulated("resp", SECONDS)} if breathing else {}
    return run_pipeline(60, ecg=holed(*holes, fault=fault), **extra)


def imputed(messages):
    return [m for m in messages if m.type == "beat" and m.imputed]


def error_ms(messages):
    times = true_beats(SECONDS)
    filled = np.array([(beat.t, beat.rr_ms) for beat in imputed(messages)])
    return np.std(filled[:, 1] - np.interp(filled[:, 0], times[1:], np.diff(times) * 1000))


@pytest.mark.parametrize("fault", [np.nan, 0.0])
@pytest.mark.parametrize("holes", [[(130, 160)], [(130, 140), (150, 160)], [(130, 132)], [(5, 15)]])
def test_imputed_beats_follow_the_gap_and_add_up_to_it(holes, fault):
    messages = with_holes(*holes, fault=fault)
    every = sorted((m for m in messages if m.type == "beat"), key=lambda beat: beat.t)
    assert len(every) == len(true_beats(SECONDS))
    for before, beat in pairwise(every):
        if beat.imputed:
            assert beat.rr_ms == pytest.approx((beat.t - before.t) * 1000, abs=0.01)
            assert any(start - 0.5 < beat.t < stop + 0.5 for start, stop in holes)
        elif before.imputed:
            assert beat.rr_ms is None
            assert 0.8 < beat.t - before.t < 1
            assert messages.index(before) > messages.index(beat)


def test_states_go_on_through_a_gap_and_own_up_to_it():
    during = [states(with_holes((130, 160)))[t] for t in range(135, 161, 5)]
    assert {state.state for state in during} == {"calm"}
    assert [state.heart_rate_bpm for state in during] == pytest.approx([66.7] * 6, abs=1.5)
    assert all(a.imputed_share < b.imputed_share and a.quality > b.quality for a, b in pairwise(during))


def test_after_45_seconds_there_is_no_signal_and_nothing_is_filled():
    messages = with_holes((100, 160))
    said = [states(messages)[t] for t in (130, 144, 146, 159)]
    assert [(state.state, state.reason) for state in said] == [("calm", None), *[("no_signal", "poor_signal")] * 3]
    assert [state.heart_rate_bpm is not None for state in said] == [True, True, False, False]
    assert not imputed(messages)


def test_breathing_makes_the_fill_better_and_both_beat_a_line():
    line_ms = np.std(np.diff(true_beats(SECONDS))) * 1000
    assert error_ms(with_holes((130, 160))) < 0.5 * line_ms
    assert error_ms(with_holes((130, 160))) < error_ms(with_holes((130, 160), breathing=False)) < line_ms


def test_breathing_that_does_not_help_does_no_harm():
    unrelated = np.sin(2 * np.pi * 0.37 * np.arange(SECONDS * 25) / 25)
    messages = run_pipeline(60, ecg=holed((130, 160)), resp=unrelated)
    assert error_ms(messages) < 1.1 * np.std(np.diff(true_beats(SECONDS))) * 1000


@pytest.mark.parametrize("method", ["process", "paper", "line"])
@pytest.mark.parametrize("t", [155, 175])
def test_a_filled_gap_does_not_bias_hrv(method, t):
    ecg = Channel("ecg", 250)
    pipeline = build_pipeline([ecg], Settings(gap_method=method))
    state, whole = states(pipeline.feed(Samples(ecg, holed((110, 140)))))[t], states(with_holes())[t]
    assert (state.rmssd_ms, state.hf_ms2) == pytest.approx((whole.rmssd_ms, whole.hf_ms2), rel=0.17)


def test_deferred_jobs_give_the_same_messages():
    ecg, resp = Channel("ecg", 250), Channel("resp", 25)
    pipeline = build_pipeline([ecg, resp], Settings(baseline_s=60), defer_jobs=True)
    messages = pipeline.feed(Samples(ecg, holed((130, 160)))) + pipeline.feed(Samples(resp, simulated("resp", SECONDS)))
    assert max(states(messages)) < 135
    messages += pipeline.finish()
    while pipeline.job:
        messages += pipeline.resume(pipeline.job())
    assert messages == with_holes((130, 160))


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(260, 2400), st.integers(1, 60), st.floats(0, 60)), max_size=5))
def test_any_stretches_and_gaps_give_sound_beats(stretches):
    channel = Channel("rr")
    pipeline, messages = Pipeline([channel]), []
    for ms, count, gap_s in stretches:
        messages += pipeline.feed(Samples(channel, [ms] * count)) + pipeline.feed(Missing(channel, gap_s))
    messages += pipeline.finish()
    every = sorted((m for m in messages if m.type == "beat"), key=lambda beat: beat.t)
    assert all(b.rr_ms == pytest.approx((b.t - a.t) * 1000, abs=0.01) for a, b in pairwise(every) if b.imputed)
    assert all(150 < beat.rr_ms < 3800 for beat in imputed(messages))
    assert len(beats(messages)) >= sum(count for _, count, _ in stretches)
