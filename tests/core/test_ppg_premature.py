import edfio
import numpy as np
import pytest

from support import recordings
from support.ppg import beat_times, detect, distances, ectopic_wave, pulse_wave

SECONDS, RATE_HZ = 60, 50


def assert_series_is_whole(times, wave):
    found = detect(5000 * wave, RATE_HZ)
    judged = (found.times > 25) & (found.times < SECONDS - 3)
    assert distances(times[(times > 25) & (times < SECONDS - 3)], found.times).max() < 0.07
    assert distances(found.times[judged], times).max() < 0.07
    assert found.follows[judged].all()
    assert found.ages.max() < 2


@pytest.mark.parametrize("every", [2, 3, 7])
@pytest.mark.parametrize("size", [0.15, 0.4, 0.7])
@pytest.mark.parametrize(("bpm", "coupling"), [(55, 0.5), (55, 0.75), (72, 0.5), (72, 0.6), (72, 0.75), (100, 0.6)])
def test_premature_pulses_are_found_and_trusted(bpm, coupling, size, every):
    assert_series_is_whole(*ectopic_wave(SECONDS, RATE_HZ, bpm, coupling, size, every))


@pytest.mark.parametrize(("bpm", "coupling", "size"), [(55, 0.6, 0.15), (72, 0.75, 0.1), (72, 0.6, 0.7)])
def test_bigeminy_needs_no_sinus_beats_before_it(bpm, coupling, size):
    assert_series_is_whole(*ectopic_wave(SECONDS, RATE_HZ, bpm, coupling, size, start_s=0))


@pytest.mark.parametrize("bpm", [60, 72, 100])
def test_an_interval_that_hides_a_beat_with_no_pulse_is_not_trusted(bpm):
    times, wave = ectopic_wave(SECONDS, RATE_HZ, bpm, size=0)
    found = detect(5000 * wave, RATE_HZ)
    assert distances(found.times, times).max() < 0.07
    assert not found.follows[found.times > 24].any()


@pytest.mark.parametrize("dicrotic", [0, 0.3, 0.6])
@pytest.mark.parametrize("bpm", [48, 70])
def test_deep_sinus_arrhythmia_gains_no_pulse(bpm, dicrotic):
    times = np.cumsum(60 / bpm * (1 + 0.25 * np.sin(np.arange(90) * np.interp(np.arange(90), [20, 21], [0, 0.9]))))
    found = detect(5000 * pulse_wave(times, SECONDS, RATE_HZ, dicrotic), RATE_HZ)
    assert distances(found.times[found.times > 5], times).max() < 0.07


def test_an_irregular_rhythm_with_uneven_pulses_is_trusted():
    times = beat_times(120, 85, jitter=0.4)
    sizes = (np.diff(times, prepend=times[0] - 0.7) - 0.2) / 0.6  # A ventricle that fills for longer ejects more.
    found = detect(5000 * pulse_wave(times, 120, 100, 0.2, sizes), 100)
    assert distances(found.times, times).max() < 0.07
    assert found.follows.mean() > 0.9


def test_a_weak_pulse_on_the_fall_of_a_dicrotic_wave_counts():
    samples = np.loadtxt(recordings("../failing/signals") / "ppg-bigeminy.txt")
    found = detect(samples * 50, 50)
    intervals = np.diff(found.times[found.times > 155])
    assert found.follows[found.times > 155].all()
    assert 60 / intervals.mean() == pytest.approx(72, abs=1)
    assert abs(np.diff(intervals)).min() > 0.4


def test_most_irregular_intervals_of_real_patients_are_trusted():
    irregular = trusted = 0
    for path in sorted(recordings("bidmc").glob("*.edf")):
        ppg = edfio.read_edf(path).get_signal("PPG")
        found = detect(ppg.digital, ppg.sampling_frequency)
        truth = np.diff(np.loadtxt(path.with_suffix(".beats.txt")))
        irregular += (abs(truth / np.median(truth) - 1) > 0.2).sum()
        trusted += (abs(np.diff(found.times)[found.follows[1:]] / np.median(truth) - 1) > 0.2).sum()
    assert 0.55 < trusted / irregular < 1
