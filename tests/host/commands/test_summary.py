"""What the summary says of the time that could not be judged."""

import csv
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from support.staged import ASLEEP, CALIBRATING, CALM, FORECAST, STEADY_MS, STRESSED, UNDER, UNEVEN_MS, staged
from vagus.chunks import Channel
from vagus.commands.spreadsheet import write_csv
from vagus.commands.summary import summarise
from vagus.descriptions import CAUSES, NO_MOVEMENT_SIGNAL
from vagus.messages import Ppg, State

REST = (120, CALIBRATING)
UNCALIBRATED = {"baseline": None}


def summary(*stretches, channel=Channel("rr")):  # noqa: B008
    length_s = sum(each[0] for each in stretches)
    recording = SimpleNamespace(marks=[], duration_s=length_s, channels=[channel], description="a table")
    return re.sub(r"\s+", " ", summarise(Path("a.txt"), recording, staged(*stretches), 120))


@pytest.mark.parametrize("cause", CAUSES)
def test_each_cause_has_its_time_and_its_remedy(cause):
    text = summary(REST, (60, CALM), (75, UNDER[cause]))
    assert re.search(rf"{CAUSES[cause].label} \(no (verdict|HRV) for 1 min 15 s", text)
    assert CAUSES[cause].advice in text
    assert "against the first 2 min" in text


@pytest.mark.parametrize("cause", ["irregular_rhythm", "ectopic_beats"])
def test_a_rhythm_is_no_fault_of_the_sensor(cause):
    text = summary((300, UNDER[cause] | UNCALIBRATED, UNEVEN_MS))
    assert all(each in text for each in ("Heart rate 90 bpm", "Not judged 100% 5 min", "no diagnosis"))
    assert f"The main cause, for 5 min: {CAUSES[cause].label.lower()}" in text
    assert not re.search("No signal|contact|--baseline", text)


@pytest.mark.parametrize(
    ("stretches", "cause"),
    [
        ([(90, CALIBRATING)], "ends within the baseline of 2 min. If the person rested"),
        ([(90, UNDER["wrong_rate"] | UNCALIBRATED)], "1 min 30 s: wrong sample rate"),
        ([(100, UNDER["implausible"] | UNCALIBRATED), (60, CALIBRATING)], "ends before the baseline has 2 min"),
        ([(200, UNDER["poor_signal"] | UNCALIBRATED), REST, (60, UNDER["movement"])], "for 1 min: movement"),
        ([REST, (20, FORECAST)], "too few beats follow"),
    ],
)
def test_no_verdict_at_all_gives_the_true_cause(stretches, cause):
    assert cause in summary(*stretches).partition("Stress was not judged: ")[2][:200]


def test_a_late_baseline_is_given_its_real_span():
    text = summary((10, CALIBRATING), (65, UNDER["implausible"] | UNCALIBRATED), REST, (60, CALM))
    assert "against the time from 1 min 15 s to 3 min 16 s" in text


def test_premature_beats_and_pauses_are_counted_but_not_in_junk():
    early, pause = {"rr_ms": 500, "premature": True, "mark": "ectopic"}, {"rr_ms": 2500, "pause": True}
    odd = [800, early, 1100, early, pause, *STEADY_MS * 100]
    text = summary(REST, (100, CALM, odd), (60, UNDER["implausible"], [early, pause]), channel=Channel("ecg", 250))
    assert "Premature beats 2 Pauses 1 " in text
    assert "no diagnosis" in text


def test_long_intervals_alone_do_not_blame_the_contact():
    lost = [800, 800, {"rr_ms": None, "mark": "missed"}]
    stretches = REST, (60, CALM, lost), (10, UNDER["poor_signal"] | {"baseline": "poor_signal"})
    text = summary(*stretches)
    assert "cannot tell a pause" in text
    assert "contact" not in text
    messages_from_an_ecg = summary(*stretches, channel=Channel("ecg", 250))
    assert "cannot tell a pause" not in messages_from_an_ecg
    assert "contact" in messages_from_an_ecg


def test_forecasts_are_in_no_distribution():
    text = summary(REST, (40, CALM), (40, FORECAST))
    assert all(each in text for each in ("74 bpm 74 to 74", "10.0 ms 10.0 to 10.0", "Forecast 20% 40 s"))
    assert "Stressed" not in text


def test_hrv_from_before_its_cause_was_recognised_is_left_out():
    assert "RMSSD" not in summary((30, CALIBRATING), (200, UNDER["averaged_intervals"]))


def test_new_columns_follow_those_of_each_channel(capsys):
    light = Ppg(wavelength=None, quality=1, hlac_score=None, leading=True)
    write_csv(State, [State(t=1, state="calm", ppg={"a": light}, eeg={"Cz": None})])
    header = capsys.readouterr().out.splitlines()[0]
    assert ",eeg_quality,ppg.a.wavelength," in header
    assert ",eeg.Cz.gamma_db,reason,rhythm,hrv_reason" in header


def test_episodes_are_listed_and_sleep_is_kept_apart_from_calm():
    text = summary(REST, (80, CALM), (301, STRESSED), (299, CALM), (200, ASLEEP))
    assert "Stress episodes 1 at 3 min 21 s, for 5 min, peak stress 0.80" in text
    assert all(each in text for each in ("Calm 38% 6 min 19 s", "Asleep 20% 3 min 20 s"))
    assert "Stress episodes 0 Stress is judged" in summary(REST, (80, ASLEEP))


@pytest.mark.parametrize("fields", [{}, {"motion_g": 0.0}, {"motion": 0.0}, {"heart_rate_bpm": None}])
def test_only_a_heart_without_a_movement_signal_gets_the_notice(fields):
    assert (NO_MOVEMENT_SIGNAL in summary(REST, (80, STRESSED | fields))) == (not fields)


def test_csv_has_sleep_and_motion_and_no_row_for_an_episode(capsys):
    write_csv(State, staged((70, STRESSED), (1, ASLEEP | {"motion": 2.5})))
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert (len(rows), rows[0]["asleep"], rows[-1]["asleep"], rows[-1]["motion"]) == (71, "", "True", "2.5")
