"""The core's beat annotator, rhythm classifier and running median."""

from collections import deque
from statistics import median_low

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vagus_core import annotation as a
from vagus_core import rhythm
from vagus_core.running_median import RunningMedian

SINUS = (800 + 15 * np.sin(np.arange(40) * 1.3)).astype(int).tolist()


def labels(beats, ecg=False):
    """Of the beats after `SINUS`. A beat is its interval, or that with its template and whether it was quiet."""
    annotator, found = a.BeatAnnotator(), []
    for beat in [*SINUS, *beats]:
        label = annotator.add(
            *(beat if isinstance(beat, tuple) else (beat, 0, True) if ecg else (beat, a.NO_SHAPE, False))
        )
        if annotator.settled:
            found[-1] = annotator.settled
        found.append(label)
    assert set(found[: len(SINUS)]) == {a.NORMAL}
    return found[len(SINUS) :]


@given(st.integers(1, 12), st.lists(st.integers(-9, 9), max_size=60))
def test_the_running_median_is_that_of_the_last_values(capacity, values):
    running, last = RunningMedian(capacity), deque(maxlen=capacity)
    for value in values:
        running.add(value)
        last.append(value)
        assert running.median() == median_low(last)


@pytest.mark.parametrize("pattern", [(500, 1100), (500, 1100, 800), (560, 900, 800, 805), (650, 950, 800)])
def test_every_premature_beat_of_a_lasting_pattern_is_found(pattern):
    assert labels(pattern * 60) == [a.PREMATURE, *[a.NORMAL] * (len(pattern) - 1)] * 60


def test_a_beat_that_is_hardly_early_is_told_by_its_shape():
    assert labels([740, 860, 800], ecg=True) == [a.NORMAL, a.DOUBTFUL, a.NORMAL]
    assert labels([(740, 1, True), 860, 800], ecg=True) == [a.PREMATURE, a.NORMAL, a.NORMAL]


def test_a_run_of_another_shape_is_premature_and_one_of_the_same_is_in_doubt():
    assert labels([(450, 1, True)] * 3 + [1200], ecg=True)[:3] == [a.PREMATURE] * 3
    assert labels([450] * 3 + [1000], ecg=True)[:3] == [a.DOUBTFUL, a.DOUBTFUL, a.PREMATURE]


def test_an_unknown_shape_in_noise_is_no_premature_beat():
    assert labels([(740, -1, False), 860], ecg=True)[0] == a.NORMAL


def test_a_beat_between_two_normal_ones_is_false_unless_a_clean_ecg_shows_it():
    assert labels([380, 420, 800])[0] == a.EXTRA
    assert labels([(380, 1, True), 420, 800], ecg=True) == [a.PREMATURE, a.DOUBTFUL, a.NORMAL]


def test_a_doubled_interval_is_a_missed_beat_unless_a_clean_ecg_shows_none():
    assert labels([1600]) == [a.MISSED]
    assert labels([(1600, 0, False)], ecg=True) == [a.MISSED]
    assert labels([1600], ecg=True) == [a.LATE]


def test_long_intervals_that_are_no_multiples_are_soon_taken_for_the_hearts_own():
    def long_ones(ms):
        return labels([ms, *SINUS[:8]] * 4)[::9]

    assert long_ones(2400) == [a.MISSED] * 4
    assert long_ones(2000) == [a.MISSED, a.LATE, a.LATE, a.LATE]


@pytest.mark.parametrize("pattern", [(1600, 800), (1600, 1610, 800), (1590, 810, 800)])
def test_a_strap_that_loses_many_beats_has_no_premature_ones(pattern):
    assert labels(pattern * 40) == [a.MISSED if ms > 1000 else a.NORMAL for ms in pattern] * 40


@given(st.lists(st.tuples(st.integers(1, 9000), st.integers(a.NO_SHAPE, 3), st.booleans()), max_size=80))
def test_any_beats_get_one_label_each(beats):
    assert a.HELD not in labels(beats)[:-1]


def rhythms(premature):
    classifier, found = rhythm.RhythmClassifier(), []
    for index, early in enumerate(premature):
        classifier.add(SINUS[index % len(SINUS)], early, early)
        found.append(classifier.rhythm)
    return found, classifier


@pytest.mark.parametrize(("every", "within"), [(2, 6), (3, 9), (5, 30), (10, None)])
def test_premature_beats_are_frequent_from_one_in_five(every, within):
    found, _ = rhythms([False] * 40 + [(index + 1) % every == 0 for index in range(100)] + [False] * 30)
    assert (found[0], found[39], found[-1]) == (rhythm.UNKNOWN, rhythm.REGULAR, rhythm.REGULAR)
    assert set(found[39 + within : 140] if within else found[40:]) == {rhythm.ECTOPIC if within else rhythm.REGULAR}


def test_the_rhythm_lapses_without_beats():
    _, classifier = rhythms([False, True] * 30)
    for _ in range(30):
        assert classifier.rhythm == rhythm.ECTOPIC
        classifier.interrupt(1000)
    assert classifier.rhythm == rhythm.UNKNOWN
