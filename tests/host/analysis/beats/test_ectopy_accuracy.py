"""The live heart rate and RMSSD on MIT-BIH, against the cardiologists' labels. With -s, it prints the figures."""

import numpy as np

import vagus
from support import recordings
from support.wearer import states


def seconds_of(path):
    """For each second with a reference: the rate over the true one, and RMSSD over the most that it may be."""
    times, sinus = (np.loadtxt(path.with_suffix(suffix)) for suffix in (".beats.txt", ".sinus.txt"))
    if sinus.mean() <= 0.5:
        return
    triple = np.convolve(sinus, np.ones(3), "valid") == 3
    ends, squares = times[2:][triple], (1000 * np.diff(times, 2)[triple]) ** 2
    for t, state in states(vagus.analyze(path)).items():
        first, stop = np.searchsorted(times, (t - 11, t), "right")
        minute = squares[slice(*np.searchsorted(ends, (t - 60, t), "right"))]
        if t > 60 and stop - first > 2 and len(minute) >= 8:
            true_bpm = 60 * (stop - first - 1) / (times[stop - 1] - times[first])
            true_ms = minute.mean() ** 0.5
            rate, rmssd = np.array([state.heart_rate_bpm, state.rmssd_ms], float)
            yield rate / true_bpm, rmssd / (true_ms + max(10, true_ms / 2))


def test_the_rate_counts_every_beat_and_rmssd_only_the_normal_ones():
    rate, rmssd = np.array([row for path in sorted(recordings("mitdb").glob("*.edf")) for row in seconds_of(path)]).T
    rate_coverage, rmssd_coverage = np.isfinite(rate).mean(), np.isfinite(rmssd).mean()
    wrong, inflated = np.mean(abs(rate - 1) > 0.1) / rate_coverage, np.mean(rmssd > 1) / rmssd_coverage
    print(f"rate wrong {wrong:.4f} of {rate_coverage:.3f}; RMSSD inflated {inflated:.4f} of {rmssd_coverage:.3f}")
    assert (wrong < 0.005, rate_coverage > 0.98, inflated < 0.03, rmssd_coverage > 0.75) == (True,) * 4
