from array import array

import numpy as np
import pytest
from scipy import signal

from support.ppg import beat_times, pulse_wave
from vagus_core.apg import DELAY_STEPS, RATE_HZ, RING_STEPS
from vagus_core.ppg import PpgDetector


def read_apg(samples, rate_hz, block):
    """The APG in counts per second squared, read from the ring after each block as the host does."""
    samples = array("i", np.round(samples).astype(int).tolist())
    detector = PpgDetector(round(rate_hz * 1000))
    apg, parts = detector.apg, []
    for start in range(0, len(samples), block):
        head = apg.head
        detector.feed(samples, start, min(start + block, len(samples)))
        while detector.beats.take():
            pass
        new = (head + 1 + np.arange((apg.head - head) % RING_STEPS)) % RING_STEPS
        parts.append(np.ldexp(np.asarray(apg.values)[new], -np.asarray(apg.shifts)[new]) * RATE_HZ**2 / apg.divisor)
    return np.concatenate(parts)


def second_difference(samples, cutoff_hz=16, beta=6):
    """The float APG of samples at 125 Hz, with no delay."""
    taps = signal.firwin(25, cutoff_hz, window=("kaiser", beta), fs=RATE_HZ)
    return signal.convolve(signal.convolve(samples, taps, "same"), [1, -2, 1], "same") * RATE_HZ**2


def relative_error(apg, expected):
    apg, expected = apg[DELAY_STEPS:][250:-50], expected[250 : len(apg) - DELAY_STEPS - 50]
    return np.std(apg - expected) / np.std(expected)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("height", [10, 3000, 1 << 23])
def test_it_matches_a_float_filter_the_right_way_up_at_any_gain(height, sign):
    samples = np.round(height * pulse_wave(beat_times(20), 20, 125))
    assert relative_error(read_apg(1000 + sign * samples, 125, 125), second_difference(samples)) < 0.005


@pytest.mark.parametrize("rate_hz", [250, 500, 1000])
def test_the_delay_and_the_scale_are_the_same_at_higher_rates(rate_hz):
    samples = 100_000 * pulse_wave(beat_times(20), 20, rate_hz)
    means = samples.reshape(-1, rate_hz // RATE_HZ).mean(axis=1)
    assert relative_error(read_apg(samples, rate_hz, rate_hz), second_difference(means)) < 0.005


def test_a_low_rate_gets_the_narrow_band():
    samples = np.round(3000 * pulse_wave(beat_times(20), 20, 25))
    resampled = np.interp((np.arange(2500) - 4) / 5, np.arange(500), samples)
    assert relative_error(read_apg(samples, 25, 25), second_difference(resampled, 8, 5)) < 0.02


def test_true_amplitude_survives_changes_of_gain_however_it_is_read():
    samples = np.round(
        pulse_wave(beat_times(30), 30, 125) * np.interp(np.arange(3750), [900, 1800, 2700], [99, 1e6, 99])
    )
    apg = read_apg(samples, 125, 125)
    assert relative_error(apg, second_difference(samples)) < 0.005
    assert apg.tolist() == read_apg(samples, 125, 7).tolist()


@pytest.mark.parametrize(("hertz", "lowest_db", "highest_db"), [(1, -0.1, 0.1), (13, -3, -2), (50, -200, -60)])
def test_the_band_is_as_stated(hertz, lowest_db, highest_db):
    apg = read_apg(1e6 * np.sin(2 * np.pi * hertz * np.arange(2500) / 125), 125, 125)[500:]
    assert lowest_db < 20 * np.log10(np.sqrt(2 * np.mean(apg**2)) / 1e6 / (2 * np.pi * hertz) ** 2) < highest_db
