import edfio
import numpy as np
import pytest

from support import recordings
from support.ppg import detect

TOLERANCE_S = 0.15


def match(truth, found):
    """The number of pulses that match a reference beat, and minus their mean interval error in ms."""
    nearest = np.searchsorted(found, truth - TOLERANCE_S).clip(max=len(found) - 1)
    hit = abs(found[nearest] - truth) <= TOLERANCE_S
    errors = abs(np.diff(found[nearest]) - np.diff(truth))[hit[1:] & hit[:-1] & (np.diff(nearest) == 1)]
    return len(set(nearest[hit])), -1000 * errors.mean() if len(errors) else -np.inf


@pytest.mark.parametrize(
    ("name", "pattern", "least_f1", "most_error_ms"),
    [("bidmc", "*.edf", 0.988, 7.5), ("maus", "*-rest.edf", 0.996, 3.9)],
)
def test_pulses_match_the_beats_of_the_ecg(name, pattern, least_f1, most_error_ms):
    matches, beats, errors = 0, 0, []
    for path in sorted(recordings(name).glob(pattern)):
        ppg = edfio.read_edf(path).get_signal("PPG")
        truth, found = np.loadtxt(path.with_suffix(".beats.txt")), detect(ppg.digital, ppg.sampling_frequency).times
        count, error = max(match(truth, found - delay) for delay in np.arange(0, 1.2, 0.05))
        matches += count
        beats += len(truth) + len(found)
        errors.append(-error)
    assert 2 * matches / beats >= least_f1
    assert np.median(errors) <= most_error_ms


@pytest.mark.parametrize(
    ("file", "layout", "rate_hz", "polarity", "median_ms"),
    [
        ("bare-ppg.csv", {}, 100, 1, 1020),
        ("Polar_Sense_PPG.txt", {"delimiter": ";", "skiprows": 1, "usecols": 2}, 54.75, -1, 1169),
    ],
)
def test_exports_give_their_known_interval_and_polarity(file, layout, rate_hz, polarity, median_ms):
    found = detect(np.loadtxt(recordings("exports") / file, **layout), rate_hz)
    assert 1000 * np.median(np.diff(found.times)[found.follows[1:]]) == pytest.approx(median_ms, rel=0.02)
    assert (found.polarities[5:] == polarity).all()


def test_a_faint_pulse_in_a_sensors_hiss_is_kept():
    path = recordings("marsh") / "0005.edf"
    ppg = edfio.read_edf(path).get_signal("PPG")
    found = detect(ppg.digital, ppg.sampling_frequency)
    assert len(found.times) == pytest.approx(len(np.loadtxt(path.with_suffix(".beats.txt"))), rel=0.015)
    assert np.diff(found.times).max() < 4


def test_white_noise_on_real_pulses_costs_few_of_them():
    matches = beats = 0
    for path in sorted(recordings("maus").glob("*-rest.edf")):
        samples = edfio.read_edf(path).get_signal("PPG").digital[::2]
        noise = np.random.default_rng(0).normal(0, 0.3 * samples.std(), len(samples))
        truth, found = np.loadtxt(path.with_suffix(".beats.txt")), detect(samples + noise, 128).times
        matches += max(match(truth, found - delay) for delay in np.arange(0, 1.2, 0.05))[0]
        beats += len(truth) + len(found)
    assert 2 * matches / beats > 0.98
