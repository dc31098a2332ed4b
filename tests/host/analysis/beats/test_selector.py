from itertools import groupby

import numpy as np
import pytest

from support.wearer import beats, run_pipeline, simulated, states, true_beats
from vagus import Channel, Pipeline, Samples


def heartbeats(messages, seconds):
    """Which true heartbeat each beat stands for."""
    return np.searchsorted(true_beats(seconds), [beat.t + 0.05 for beat in beats(messages)])


def test_the_ecg_is_preferred_while_both_are_good():
    messages = run_pipeline(ppg=simulated("ppg", 60), ecg=simulated("ecg", 60))
    assert {beat.signal for beat in beats(messages)} == {"ecg"}


@pytest.mark.parametrize("fails_s", np.arange(30, 31, 0.2))
@pytest.mark.parametrize("fault", [0, np.nan])
def test_the_ppg_takes_over_and_hands_back_with_no_beat_doubled(fails_s, fault):
    ecg = simulated("ecg", 100)
    ecg[int(fails_s * 250) : 60 * 250] = fault
    messages = run_pipeline(ecg=ecg, ppg=simulated("ppg", 100))
    turns = [list(turn) for _, turn in groupby(beats(messages), lambda beat: beat.signal)]
    assert [(turn[0].signal, turn[0].rr_ms) for turn in turns] == [("ecg", None), ("ppg", None), ("ecg", None)]
    steps = np.diff(heartbeats(messages, 100))
    assert steps.min() == 1
    assert sum(steps - 1) <= 1
    assert "no_signal" not in {state.state for state in states(messages).values()}


def test_a_second_lead_takes_over_from_a_noisy_one():
    ecg, first, second = simulated("ecg", 60), Channel("ecg", 250, name="I"), Channel("ecg", 250, name="II")
    pipeline = Pipeline([first, second])
    pipeline.feed(Samples(first, np.r_[ecg[:5000], np.random.default_rng(0).normal(0, 0.3, 10_000)]))
    last = states(pipeline.feed(Samples(second, ecg)))[60]
    assert (last.signal, last.state) == ("II", "calibrating")


def test_a_channel_that_ends_early_leaves_the_other():
    messages = run_pipeline(ecg=simulated("ecg", 20), ppg=simulated("ppg", 60))
    assert states(messages)[60].signal == "ppg"
