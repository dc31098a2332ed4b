import numpy as np
import pytest

from support.wearer import simulated, write_edf
from vagus.analysis.imputation.imputer import LEAD_STEPS, Observations
from vagus.cli import main
from vagus_tools.evaluate.gap_comparators import StepwiseImputer


def evaluate(*words):
    return main(["evaluate", "gaps", *map(str, words)])


def test_each_shape_gets_a_table_and_a_plot(tmp_path, capsys):
    write_edf(tmp_path / "a.edf", ecg=simulated("ecg", 210), resp=simulated("resp", 210))
    assert evaluate(tmp_path, "--out", tmp_path / "plots") == 0
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in capsys.readouterr().out.splitlines()]
    tables = {name: [row[1:] for row in rows if row[:1] == [name]] for name, *_ in filter(None, rows)}
    assert [row[1] for row in tables["straight line"]] == ["1.00", "1.00"]
    assert all(float(row[4]) < 0 for row in tables["straight line"])  # A line lowers RMSSD.
    for name in ("paper", "paper, no selection", "static stepwise", "default", "default, live pipeline"):
        assert len(tables[name]) == 2
        assert "-" not in tables[name][0] + tables[name][1]
    for shape in ("long", "broken"):
        assert (tmp_path / "plots" / f"gaps-{shape}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("kinds", "cause"), [((), "holds no EDF"), (("ecg",), "lacks an ECG or a breathing"), (("ecg", "resp"), "205 s")]
)
def test_an_unsuitable_folder_gets_one_line(tmp_path, capsys, kinds, cause):
    if kinds:
        write_edf(tmp_path / "a.edf", **{kind: simulated(kind, 20) for kind in kinds})
    assert evaluate(tmp_path) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_file_in_place_of_the_output_folder_is_refused(tmp_path, capsys):
    path = write_edf(tmp_path / "a.edf", ecg=simulated("ecg", 10))
    assert evaluate(tmp_path, "--out", path) == 2
    assert "choose another --out" in capsys.readouterr().err


def test_stepwise_regression_finds_the_feature_that_drives_the_heart():
    steps, t = np.arange(1100) / 8, np.arange(1.0, 131)
    breathing = np.c_[np.sin(0.5 * steps), np.sin(0.9 * steps), np.cos(1.3 * steps)]
    evidence = Observations(t, 1000 + 40 * np.sin(0.9 * t) + 20 * np.sin(2.2 * t), 0, breathing)
    plan = StepwiseImputer().forecast(evidence, 130)
    assert np.flatnonzero(plan.weights[LEAD_STEPS]).tolist() == [1]
    assert plan.curve(evidence, 40) == pytest.approx(1000 + 40 * breathing[1040:1080, 1], abs=2)
