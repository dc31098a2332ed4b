from argparse import ArgumentParser

import numpy as np
import pytest

from support import recordings
from vagus.errors import VagusError
from vagus_tools.dataset import Phase
from vagus_tools.stress.sets import add_data_arguments, find_datasets
from vagus_tools.stress.trials import REST, load_trials


def found(*words):
    add_data_arguments(parser := ArgumentParser())
    return {each.name: each for each in find_datasets(parser.parse_args(map(str, words)))}


def write(folder, name, phases, seconds=10):
    folder.mkdir(exist_ok=True)
    intervals_ms = 1000 + 30 * np.sin(1.5 * np.arange(seconds)) + np.random.default_rng(0).normal(0, 8, seconds)
    np.savetxt(folder / f"{name}.rr.txt", intervals_ms)
    (folder / f"{name}.phases.csv").write_text(f"start_s,end_s,label\n{phases}")


def test_a_folder_of_sets_passes_over_other_labels_and_sets_with_no_licence(tmp_path):
    for name in "sums", "marsh", "troika", "bami", "kubios", "dasps":
        write(tmp_path / name, "a", "0,60,rest\n60,90,stress\n")
    write(tmp_path / "rhythms", "a", "0,60,regular\n60,90,other\n")
    assert list(found(tmp_path)) == ["sums"]


def test_the_public_sets_have_their_protocols_and_share_their_people():
    sets = found(recordings("mmash").parent)
    assert {name: each.provenance.protocol for name, each in sets.items() if each.provenance.protocol != "tasks"} == {
        "cycling": "exercise",
        "fantasia": "rest",
        "gudb-moving": "exercise",
        "meditation": "rest",
        "mmash": "day",
    }
    sitting, moving = (
        {sets[name].person(path) for path, _ in sets[name].recordings} for name in ("gudb", "gudb-moving")
    )
    assert moving == sitting
    assert [phase.label for phase in sets["gudb-moving"].recordings[0][1]] == ["other", "rest"]
    assert [phase.label for phase in sets["meditation"].recordings[0][1]] == ["rest", "rest"]


def test_a_day_counts_its_still_phases_from_the_second_hour_to_the_fifth(tmp_path):
    write(tmp_path / "sums", "a", "0,60,rest\n60,90,stress\n")
    write(tmp_path / "days", "a", "0,3700,still\n3700,9000,moving\n9000,20000,still\n20000,30000,still\n")
    ((_, phases),) = found(tmp_path / "sums", "--day", tmp_path / "days")["days"].recordings
    assert phases == [Phase(3600, 3700, "rest"), Phase(9000, 18000, "rest")]


def test_a_day_is_played_only_as_far_as_it_counts(tmp_path):
    write(tmp_path / "mmash", "a", "0,3700,still\n3700,9000,asleep\n", seconds=9000)
    (trial,) = load_trials(list(found(tmp_path / "mmash").values()), tmp_path / "cache")
    assert len(trial.labels) == pytest.approx(3700, abs=1)
    assert (trial.labels[trial.judged] == REST).sum() == 70


def test_days_with_nothing_that_counts_are_refused(tmp_path):
    write(tmp_path / "mmash", "a", "0,600,still\n")
    with pytest.raises(VagusError, match="label some still or rest from 1 to 5 hours"):
        found(tmp_path / "mmash")
