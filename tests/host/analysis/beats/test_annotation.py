import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import recordings
from support.wearer import beats, run_pipeline, states, true_beats

CLEAN = np.diff(true_beats(150)) * 1000


def with_fault(name, at=100):
    before, (a, b), after = CLEAN[:at], CLEAN[at : at + 2], CLEAN[at + 2 :]
    middle = {
        "missed": [a + b],
        "extra": [0.4 * a, 0.6 * a, b],
        "ectopic": [0.65 * a, 0.35 * a + b],
        "reset": [0.65 * a, b],
    }
    return np.r_[before, middle[name], after]


@pytest.mark.parametrize(
    ("fault", "mark"), [("missed", "missed"), ("extra", "extra"), ("ectopic", "ectopic"), ("reset", "ectopic")]
)
def test_a_fault_is_marked_and_leaves_hrv_as_it_was(fault, mark):
    intervals = with_fault(fault)
    messages = run_pipeline(rr=intervals)
    assert [beat.mark for beat in beats(messages) if beat.mark] == [mark]
    assert [beat.t for beat in beats(messages)] == pytest.approx(np.r_[0, np.cumsum(intervals)] / 1000, abs=1e-4)
    state, clean = states(messages)[120], states(run_pipeline(rr=CLEAN))[120]
    assert state.repaired_share + state.imputed_share > 0 == clean.repaired_share + clean.imputed_share
    for measure in ("rmssd_ms", "sdnn_ms", "hf_ms2", "lf_ms2"):
        assert getattr(state, measure) == pytest.approx(getattr(clean, measure), rel=0.12)


def test_an_ectopic_interval_is_published_as_measured_and_a_doubled_one_is_not():
    (ectopic,) = (beat for beat in beats(run_pipeline(rr=with_fault("ectopic"))) if beat.mark)
    (missed,) = (beat for beat in beats(run_pipeline(rr=with_fault("missed"))) if beat.mark)
    assert ectopic.rr_ms == pytest.approx(0.65 * CLEAN[100], abs=0.01)
    assert missed.rr_ms is None


def test_deep_breathing_is_left_alone():
    intervals = 950 + 220 * np.sin(np.arange(200) * 2 * np.pi / 8)
    assert not any(beat.mark for beat in beats(run_pipeline(rr=intervals)))


@pytest.mark.parametrize("rates", [(60, 130), (130, 65), (80, 160), (60, 120), (120, 60)])
def test_a_sudden_new_rate_is_followed(rates):
    messages = run_pipeline(rr=[60_000 / rate for rate in rates for _ in range(rate)])
    assert states(messages)[85].heart_rate_bpm == pytest.approx(rates[1], abs=0.1)


def test_an_early_beat_is_not_held_back_when_no_other_follows():
    assert len(beats(run_pipeline(rr=[800] * 20 + [450]))) == 22


@given(st.lists(st.floats(1, 9000), max_size=120))
def test_any_intervals_give_each_beat_once_and_in_order(intervals):
    times = [beat.t for beat in beats(run_pipeline(rr=intervals))]
    assert times == pytest.approx(np.r_[0, np.cumsum(intervals)] / 1000 if intervals else [], abs=1e-3)


def test_healthy_hearts_are_hardly_ever_marked():
    found = [b for path in recordings("gudb").glob("*.rr.txt") for b in beats(run_pipeline(rr=np.loadtxt(path)))]
    assert np.mean([beat.mark is not None for beat in found]) < 0.003


@pytest.mark.parametrize("place", range(3))
def test_a_beat_missed_at_the_very_start_does_not_inflate_rmssd(place):
    rr = [800, 820] * 15
    rr[place] = 1620
    assert states(run_pipeline(rr=rr))[20].rmssd_ms == pytest.approx(20, abs=1)
