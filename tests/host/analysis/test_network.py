import json
from collections import Counter

import bct
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import vagus
from support import recordings
from vagus import Channel, Missing, Samples
from vagus.analysis.network import graphs
from vagus.analysis.network.epochs import describe
from vagus.cli import main
from vagus.electrodes import TEN_TWENTY
from vagus.settings import Settings
from vagus.wiring import build_pipeline
from vagus_tools.bench.network import scalp_weights, with_bctpy

NAMES = list(TEN_TWENTY)


def eeg(electrodes, seconds=29, alpha=1.0):
    """Noise that falls with frequency, and a rhythm at 9.3 Hz that all electrodes share."""
    random = np.random.default_rng(1)
    noise = signal.lfilter([1], [1, -0.9], random.normal(size=(electrodes, seconds * 125)))
    return noise + alpha * random.random((electrodes, 1)) * np.sin(2 * np.pi * 9.3 * np.arange(seconds * 125) / 125)


def epoch(samples, clean=None):
    return describe(29, NAMES, samples, np.ones((len(samples), 29), bool) if clean is None else clean)


def random_graphs(seed, nodes, density):
    upper = np.triu(np.random.default_rng(seed).random((4, nodes, nodes)) < density, 1)
    upper[:, 0, 1] = True
    return upper | upper.swapaxes(1, 2)


def networks(messages):
    return [message for message in messages if message.type == "network"]


def test_coherence_and_power_agree_with_scipy():
    samples = eeg(5, alpha=2)
    segments, how = samples[:, :3584].reshape(5, 7, 512), {"fs": 125, "nperseg": 256, "noverlap": 192}
    first, second = np.triu_indices(5, 1)
    hz, squared = signal.coherence(segments[first], segments[second], **how)
    power = signal.welch(segments, **how)[1].mean(1)
    alpha_1, network = (hz >= 8) & (hz < 10), epoch(samples)
    assert network.pair_coherence == pytest.approx(np.sqrt(squared[..., alpha_1]).mean((1, 2)), abs=6e-4)
    assert network.coherence == pytest.approx(np.sqrt(squared[..., alpha_1]).mean(), abs=6e-4)
    assert network.peak_hz == round(hz[19], 3) == 9.277
    assert network.peak_coherence == pytest.approx(np.sqrt(squared[..., 19]).mean(), abs=6e-4)
    shares = power[:, alpha_1].sum(1) / power[:, (hz >= 2) & (hz < 50)].sum(1)
    assert network.alpha1_share == pytest.approx(shares, abs=6e-4)


def test_the_bias_of_coherence_does_not_grow_when_segments_are_left_out():
    samples, clean = eeg(19, alpha=0), np.ones((19, 29), bool)
    clean[:, 9:] = False
    whole, short = epoch(samples), epoch(samples, clean)
    assert (whole.segments, short.segments) == (7, 2)
    assert short.coherence == pytest.approx(whole.coherence, abs=0.02)


def test_an_artefact_counts_for_nothing_and_costs_only_its_own_pairs():
    samples, clean = eeg(9), np.ones((9, 29), bool)
    whole = epoch(samples)
    clean[0, 10] = False
    expected = epoch(samples, clean)
    samples[0, 1250:1375] = 1e6
    assert epoch(samples, clean) == expected != whole
    assert expected.pair_coherence[8:] == whole.pair_coherence[8:]


@pytest.mark.parametrize("good", [0, 1, 7, 8])
def test_graph_measures_need_eight_clean_electrodes(good):
    clean = np.zeros((10, 29), bool)
    clean[:good] = True
    network = epoch(eeg(10), clean)
    assert network.electrodes == tuple(NAMES[:good])
    assert len(network.pair_coherence) == good * (good - 1) // 2
    assert (network.coherence is None) == (good < 2)
    assert {getattr(network, name) is None for name in graphs.GraphMetrics._fields} == {good < 8}
    assert "lambda" in json.loads(json.dumps(network.to_dict(), allow_nan=False))


def test_of_two_electrodes_that_are_never_clean_together_one_is_dropped():
    clean = np.ones((4, 29), bool)
    clean[0, :14] = clean[1, 14:] = False
    assert epoch(eeg(4), clean).electrodes == tuple(NAMES[1:4])


@pytest.mark.parametrize("nodes", [8, 14, 19])
def test_thresholds_agree_with_bctpy(nodes):
    weights = scalp_weights(nodes, nodes)
    expected = [bct.threshold_proportional(weights, percent / 100) > 0 for percent in range(10, 31)]
    assert np.array_equal(graphs.thresholded(weights), expected)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(2, 20), st.floats(0, 1))
def test_clustering_and_path_length_agree_with_bctpy_connected_or_not(seed, nodes, density):
    stack = random_graphs(seed, nodes, density)
    assert graphs.clustering(stack) == pytest.approx([bct.clustering_coef_bu(each * 1.0).mean() for each in stack])
    lengths = [bct.charpath(bct.distance_bin(each * 1.0), include_infinite=False)[0] for each in stack]
    assert graphs.path_length(stack) == pytest.approx(lengths)


def test_the_ratios_agree_with_bctpy_as_far_as_chance_allows():
    weights = scalp_weights(19, 0)
    assert graphs.measure(weights) == pytest.approx(with_bctpy(weights, rewired=15)[0], rel=0.15)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(2, 12), st.floats(0, 1))
def test_rewiring_keeps_each_degree_and_makes_no_loop(seed, nodes, density):
    stack = random_graphs(seed, nodes, density)
    random, _ = graphs.rewired(stack, seed)
    assert np.array_equal(random.sum(-1), stack.sum(-1))
    assert np.array_equal(random, random.swapaxes(1, 2))
    assert not random.diagonal(axis1=1, axis2=2).any()
    assert np.array_equal(random, graphs.rewired(stack, seed)[0])


def test_rewiring_reaches_every_graph_with_those_degrees_equally_often():
    ring = np.roll(np.eye(6, dtype=bool), 1, axis=0)
    random, _ = graphs.rewired(np.repeat([ring | ring.T], 14_000, axis=0), 0)
    counts = Counter(each.tobytes() for each in random)
    assert len(counts) == 70  # 60 rings, and 10 pairs of triangles.
    assert 145 < min(counts.values()) <= max(counts.values()) < 255


def test_a_star_has_no_gamma():
    weights = np.zeros((6, 6))
    weights[0] = weights[:, 0] = 1
    assert graphs.measure(weights).path_length > 1
    assert graphs.measure(weights).gamma is None


def run(size, *, defer_jobs=False, **chosen):
    """Eight electrodes for 60 s, and then 30 s of nothing."""
    channels, samples = [Channel("eeg", 125, name=name) for name in NAMES[:8]], eeg(8, 60)
    pipeline = build_pipeline(channels, Settings(**chosen), defer_jobs=defer_jobs)
    starts = range(0, samples.shape[1], size)
    chunks = [Samples(each, samples[row, at : at + size]) for at in starts for row, each in enumerate(channels)]
    messages = [
        message for chunk in chunks + [Missing(each, 30) for each in channels] for message in pipeline.feed(chunk)
    ]
    if defer_jobs:
        assert not networks(messages)
    while pipeline.job:
        messages += pipeline.resume(pipeline.job())
    return messages


def test_each_epoch_gives_one_message_whatever_the_chunks_and_wherever_the_job_runs():
    messages = run(10_000)
    found = [(each.start_t, each.t, each.gamma is not None) for each in networks(messages)]
    assert found == [(0, 29, True), (29, 58, True), (58, 87, False)]
    assert run(77, defer_jobs=True) == messages
    assert run(10_000, networks=False) == [message for message in messages if message.type != "network"]
    assert networks(messages)[1].later(100).start_t == 129


@pytest.mark.parametrize(("name", "electrodes"), [("eegmat", 19), ("dasps", 14)])
def test_every_epoch_of_a_real_recording_has_measures(name, electrodes):
    found = networks(vagus.analyze(recordings(name) / "01.edf", use=["eeg"]))
    assert len(found) >= 6
    assert all(each.small_worldness and 8 <= len(each.electrodes) <= electrodes for each in found)


def test_the_summary_gives_the_measures(capsys):
    main(["analyze", str(recordings("dasps") / "01.edf")])
    assert "Small-worldness" in capsys.readouterr().out
