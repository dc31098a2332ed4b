"""Logs that hold the newest interval at each tick of a timer."""

import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vagus.chunks import Missing
from vagus.formats import open_recording
from vagus.formats.table.repeats import recover_beats
from vagus.sample_clock import length_s

FORMS = {
    "unix": ("timestamp,rr", lambda t, ms: f"{1.7e12 + 1000 * t:.0f},{ms:g}"),
    "seconds": ("time,rr", lambda t, ms: f"{1.7e9 + t // 1:.0f},{ms:g}"),
    "clock": ("time,rr", lambda t, ms: f"10:{t // 60:02.0f}:{t % 60 // 1:02.0f},{ms:g}"),
    "days": ("time,rr", lambda t, ms: f"{45_000 + t / 86_400:.9f},{ms:g}"),
    "unnamed": ("", lambda t, ms: f"{t:.4f},{ms:g}"),
    "bare": ("", lambda t, ms: f"{ms:g}"),
}


def heart(count=300, mean_ms=950, seed=0):
    noise, beats = np.random.default_rng(seed).normal(0, 0.02, count), np.arange(count)
    intervals_ms = (mean_ms * (1 + 0.04 * np.sin(1.4 * beats) + 0.06 * np.sin(beats / 9) + noise)).round()
    intervals_ms[20::40] = intervals_ms[19::40][: len(intervals_ms[20::40])]
    return intervals_ms


def logged(intervals_ms, period_s, jitter=0.0):
    beats_s = np.cumsum(intervals_ms) / 1000
    steps_s = period_s * np.random.default_rng(1).uniform(1 - jitter, 1 + jitter, int(2 * beats_s[-1] / period_s))
    times_s = beats_s[0] + np.cumsum(steps_s)
    times_s = times_s[times_s < beats_s[-1] + 0.8]
    return times_s, intervals_ms[np.searchsorted(beats_s, times_s) - 1]


def read(tmp_path, form, times_s, values_ms):
    """The recording, and its intervals with NaN for each gap."""
    header, row = FORMS[form]
    (path := tmp_path / "log.csv").write_text("\n".join([header, *map(row, times_s, values_ms)]))
    recording = open_recording(path)
    chunks = recording.between(0, recording.duration_s + 1)
    assert sum(map(length_s, chunks)) == pytest.approx(recording.duration_s)
    return recording, np.concatenate([[np.nan] if isinstance(each, Missing) else each.values for each in chunks])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("period_s", "jitter", "count"), [(0.0048, 0.3, 40), (0.05, 0, 100), (0.2, 0.2, 300), (0.6, 0, 300)]
)
def test_every_beat_comes_back_once_and_equal_ones_too(tmp_path, form, period_s, jitter, count):
    intervals_ms = heart(count)
    recording, got = read(tmp_path, form, *logged(intervals_ms, period_s, jitter))
    assert got.tolist() == intervals_ms.tolist()
    said = re.search(r"logged every (\S+) s, repeats dropped", recording.description)
    assert float(said[1]) == pytest.approx(period_s, rel=0.05)


@pytest.mark.parametrize("form", ["unix", "clock"])
@pytest.mark.parametrize("mean_ms", [600, 800, 950, 1200])
def test_beats_that_a_slow_timer_skipped_are_gaps_and_not_pairs(tmp_path, form, mean_ms):
    intervals_ms = heart(mean_ms=mean_ms)
    recording, got = read(tmp_path, form, *logged(intervals_ms, 1.0))
    assert recording.duration_s == pytest.approx(intervals_ms.sum() / 1000, rel=0.02)
    pairs = {pair for pair in pairwise(got) if np.isfinite(pair).all()}
    assert len(pairs - set(pairwise(intervals_ms))) <= 0.02 * len(intervals_ms)


@pytest.mark.parametrize("fault", ["no rows", "a stale value"])
def test_an_outage_is_a_gap(tmp_path, fault):
    times_s, values_ms = logged(intervals_ms := heart(), 0.2)
    out = (times_s > 100) & (times_s < 130)
    values_ms[out] = values_ms[out][0]
    kept = ~out if fault == "no rows" else slice(None)
    recording, got = read(tmp_path, "unix", times_s[kept], values_ms[kept])
    assert recording.duration_s == pytest.approx(intervals_ms.sum() / 1000, abs=1)
    assert np.nansum(got) / 1000 == pytest.approx(recording.duration_s - 30, abs=2)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", ["coarse", "averaged", "constant", "steps"])
def test_a_row_a_beat_stays_however_many_are_equal(tmp_path, form, kind):
    intervals_ms = {
        "coarse": (heart(mean_ms=1000) / 50).round() * 50,
        "averaged": (60_000 / (60_000 / np.convolve(heart(), np.ones(9) / 9, "valid")).round()).round(),
        "constant": np.full(300, 800.0),
        "steps": np.repeat([1000.0, 700] * 10, 20),
    }[kind]
    recording, got = read(tmp_path, form, np.cumsum(intervals_ms) / 1000, intervals_ms)
    assert got.tolist() == intervals_ms.tolist()
    assert "repeats" not in recording.description


@given(st.integers(0, 10**6), st.sampled_from([0.03, 0.3, 1, 2]), st.sampled_from([0, 0.01, 0.2]), st.booleans())
def test_a_damaged_log_gives_only_its_own_values_and_time_that_goes_forward(seed, period_s, damage, stamped):
    random = np.random.default_rng(seed)
    times_s, values_ms = logged(heart(120, random.uniform(350, 1800), seed), period_s, random.uniform(0, 0.9))
    values_ms[random.random(len(values_ms)) < damage] = np.nan
    times_s += np.cumsum((random.random(len(times_s)) < damage / 10) * random.normal(0, 100, len(times_s)))
    if recovered := recover_beats(values_ms, times_s if stamped else None, None):
        assert set(recovered.intervals_ms[recovered.intervals_ms > 0]) <= set(values_ms)
        assert recovered.gaps_s[0] == 0
        assert (recovered.gaps_s >= 0).all()


@pytest.mark.parametrize("mean_ms", [600, 700])
def test_a_strap_that_loses_beats_at_regular_times_is_no_timer(mean_ms):
    intervals_ms = (heart(900, mean_ms) / 8).round() * 8
    times_s = np.cumsum(intervals_ms) / 1000
    kept = times_s % 33 < 25
    assert recover_beats(intervals_ms[kept], times_s[kept].astype(int).astype(float), "s") is None


@pytest.mark.parametrize("wait", ["", "00:00:00,21953\n"])
def test_time_keeps_step_with_whole_second_stamps_through_many_gaps(tmp_path, wait):
    intervals_ms = heart(7200)
    times_s = np.cumsum(intervals_ms) / 1000
    kept = times_s % 33 < 25
    rows = "".join(
        f"{t // 3600:02.0f}:{t // 60 % 60:02.0f}:{t % 60 // 1:02.0f},{ms:.0f}\n"
        for t, ms in zip(times_s[kept], intervals_ms[kept], strict=True)
    )
    (path := tmp_path / "strap.csv").write_text(f"time,rr_ms\n{wait}{rows}")
    assert open_recording(path).duration_s == pytest.approx(times_s[kept][-1], abs=1.5)
