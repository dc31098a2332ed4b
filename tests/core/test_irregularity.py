"""The irregularity detector. Made-up rhythms test its logic, and recordings its accuracy."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support import ROOT, recordings, require
from vagus_core.irregularity import IrregularityDetector
from vagus_tools import rhythm

SEEDS = range(5)


def sinus(random, count=600, mean_ms=850, swing_ms=40, beats_a_breath=4.5):
    phase = np.cumsum(random.normal(1, 0.05, count)) * 2 * np.pi / beats_a_breath
    return mean_ms + swing_ms * np.sin(phase) + random.normal(0, mean_ms / 100, count)


def patternless(random, count=600, mean_ms=700, spread=0.2):
    return mean_ms * np.exp(random.normal(0, spread, count))


def premature(intervals, early):
    """Each beat at `early` comes a third too soon, and the next on time."""
    intervals = intervals.copy()
    shifts = intervals[early] / 3
    intervals[early] -= shifts
    intervals[early + 1] += shifts
    return intervals


def answers(intervals, detector=None):
    detector, said = detector or IrregularityDetector(), []
    for rr_ms in intervals:
        detector.add(round(rr_ms))
        said.append(detector.irregular)
    return np.array(said)


PATTERNS = {
    "rest": sinus,
    "exercise": lambda random: sinus(random, mean_ms=320, swing_ms=2),
    "deep breathing": lambda random: sinus(random, swing_ms=200, beats_a_breath=12),
    "athlete": lambda random: sinus(random, mean_ms=1200, swing_ms=180, beats_a_breath=4),
    "bigeminy": lambda random: premature(sinus(random), np.arange(100, 500, 2)),
    "trigeminy": lambda random: premature(sinus(random), np.arange(100, 500, 3)),
    "premature beats at random": lambda random: premature(sinus(random, swing_ms=15), 2 * random.permutation(299)[:90]),
    "missed beats": lambda random: np.diff(np.cumsum(sinus(random))[random.random(600) > 0.1]),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", PATTERNS)
def test_variation_with_a_pattern_is_not_irregular(name, seed):
    assert not answers(PATTERNS[name](np.random.default_rng(seed))).any()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("grid_ms", [1, 4, 7.8125])
@pytest.mark.parametrize(("mean_ms", "spread"), [(400, 0.1), (700, 0.2), (1100, 0.2)])
def test_an_episode_is_found_held_and_let_go(mean_ms, spread, grid_ms, seed):
    random = np.random.default_rng(seed)
    intervals = np.r_[sinus(random, 200), patternless(random, 300, mean_ms, spread), sinus(random, 200)]
    said = answers(np.round(intervals / grid_ms) * grid_ms)
    assert not said[:200].any()
    assert said[280:500].all()
    assert not said[550:].any()


@pytest.mark.parametrize("rr_ms", [330, 800, 1500])
def test_it_knows_within_half_a_minute_and_says_nothing_before(rr_ms):
    detector, passed_ms = IrregularityDetector(), 0
    for each in patternless(np.random.default_rng(0), 100, rr_ms, 0.1):
        if not detector.known:
            assert not detector.irregular
            detector.add(round(each))
            passed_ms += each
    assert 20_000 <= passed_ms <= 30_000


def test_short_gaps_keep_the_answer_and_long_ones_add_up_to_forget_it():
    detector = IrregularityDetector()
    for part in patternless(np.random.default_rng(0)).reshape(-1, 20):
        answers(part, detector)
        detector.interrupt(8000)
    assert detector.irregular
    for _ in range(22):
        detector.interrupt(1000)
    assert (detector.known, detector.irregular) == (False, False)


def test_no_step_is_taken_across_a_gap():
    random, detector = np.random.default_rng(0), IrregularityDetector()
    for rr_ms in patternless(random, 200):
        assert not answers([rr_ms, rr_ms], detector).any()
        detector.interrupt(0)
    assert detector.known


def test_intervals_that_never_adjoin_let_the_answer_lapse():
    detector = IrregularityDetector()
    assert answers(patternless(np.random.default_rng(0)), detector)[-1]
    for _ in range(40):
        detector.interrupt(0)
        detector.add(800)
    assert not detector.known


@pytest.mark.parametrize("seed", SEEDS)
def test_novelty_is_the_distance_to_the_nearest_three_steps(seed):
    intervals = patternless(np.random.default_rng(seed), 200, spread=0.06).round().astype(int)
    steps = np.trunc(2048 * np.diff(intervals) / (intervals[1:] + intervals[:-1]))
    triples = np.lib.stride_tricks.sliding_window_view(steps[-64:], 3)
    answers(intervals, detector := IrregularityDetector())
    assert detector.terms[1] == min(192, abs(triples[:-1] - triples[-1]).sum(axis=1).min())


BOARD = """
import json, sys
from array import array
sys.path.insert(0, sys.argv[1])
from vagus_core.interval_quality import IntervalQuality
from vagus_core.irregularity import IrregularityDetector
try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = int

def main(values, detector, quality, out):
    heap_lock()
    for at in range(len(values)):
        if values[at] < 0:
            detector.interrupt(-values[at])
            quality.interrupt(-values[at])
        else:
            detector.add(values[at])
            quality.add(values[at])
        out[2 * at] = detector.log_odds
        out[2 * at + 1] = 8 * quality.quality + 4 * quality.averaged + 2 * detector.known + detector.irregular
    heap_unlock()
    print(list(out))

with open(sys.argv[2]) as file:
    values = json.load(file)
main(values, IrregularityDetector(), IntervalQuality(), array("i", [0] * 2 * len(values)))
"""


@pytest.mark.parametrize("runtime", ["as installed", "micropython"])
def test_every_runtime_gives_the_same_integers_and_a_board_allocates_nothing(runtime, tmp_path):
    """Of both the detector and the interval quality, on any values. A negative one stands for a gap."""
    random = np.random.default_rng(0)
    values = np.r_[
        sinus(random, 100),
        patternless(random, 200),
        60000 / random.integers(60, 66, 60),
        np.repeat(sinus(random, 30), 3),
        np.linspace(900, 1000, 60),
        random.uniform(200, 420, 60),
        random.choice([0, 1, 200, 3000, 60000, 2**30 - 1, -1, -9000, 1 - 2**30], 300),
        patternless(random, 100),
    ]
    (tmp_path / "values.json").write_text(json.dumps(values.round().astype(int).tolist()))
    (tmp_path / "board.py").write_text(BOARD)
    shutil.copytree(ROOT / "shared/vagus_core", tmp_path / "vagus_core", ignore=shutil.ignore_patterns("*.so", "*.pyd"))

    def run(interpreter, core):
        words = [interpreter, tmp_path / "board.py", core, tmp_path / "values.json"]
        return json.loads(subprocess.run(words, stdout=subprocess.PIPE, check=True).stdout)

    expected = run(sys.executable, tmp_path)
    assert {0, 2, 3, 6} <= {flags % 8 for flags in expected[1::2]}
    if runtime == "micropython":
        micropython = shutil.which("micropython", path=Path(sys.executable).parent) or shutil.which("micropython")
        require(micropython, "needs MicroPython's Unix port")
        assert run(micropython, tmp_path) == expected
    else:
        assert run(sys.executable, ROOT / "shared") == expected


def scored(name):
    records = list(rhythm.load(recordings(name)))
    return np.concatenate([each.labels for each in records]), np.concatenate([rhythm.flagged(each) for each in records])


def test_sensitivity_and_specificity_on_afdb():
    labels, said = scored("afdb")
    assert said[labels == rhythm.IRREGULAR].mean() >= 0.985
    assert said[labels == rhythm.REGULAR].mean() <= 0.01


@pytest.mark.parametrize("name", ["mmash", "nsrdb", "meditation", "gudb", "gudb-moving", "marsh", "fantasia"])
def test_healthy_people_are_not_irregular(name):
    assert scored(name)[1].mean() <= 0.005


@pytest.mark.parametrize("name", ["bigeminy", "bigeminy-minimal", "frequent-ectopics", "pauses"])
def test_real_premature_beats_and_pauses_are_not_irregular(name):
    assert not answers(np.loadtxt(recordings("mitdb").parents[1] / f"failing/signals/{name}.txt")).any()


def test_short_real_episodes_are_found_within_half_a_minute():
    intervals = np.loadtxt(recordings("mitdb").parents[1] / "failing/signals/af.txt")
    t, said = np.cumsum(intervals) / 1000, answers(intervals)
    assert not said[t < 1176].any()
    for start_s, end_s in ((1176, 1290), (1301, 1526), (1575, 1804)):
        assert said[(t > start_s + 30) & (t < end_s)].all()
