import numpy as np
import pytest
from sklearn.metrics import f1_score

from vagus.analysis.group.aggregator import indices
from vagus.cli import main
from vagus_core.poincare import Poincare
from vagus_tools.group import comparison, paper, validation
from vagus_tools.group.fitting import Recipe
from vagus_tools.group.subjects import SUMS


def test_the_rivals_get_the_indices_that_are_published():
    plot = Poincare()
    for pair in np.random.default_rng(0).integers(600_000, 900_000, (30, 2)).tolist():
        plot.add(*pair)
    sums = np.array([getattr(plot, name) for name in SUMS], float)
    assert paper.indices(sums) == pytest.approx(list(indices(plot).values()), rel=1e-4)


@pytest.fixture
def folders(tmp_path):
    """Two sets of six people, whose resting rates differ by more than the task raises them."""
    random = np.random.default_rng(0)
    for person, rest in enumerate(range(650, 1150, 42)):
        (folder := tmp_path / ("fast" if person < 6 else "slow")).mkdir(exist_ok=True)
        intervals = np.repeat([rest, 0.88 * rest], [120_000 // rest, 80_000 // rest])
        np.savetxt(folder / f"{person}.rr.txt", intervals + random.normal(0, 10, len(intervals)))
        (folder / f"{person}.phases.csv").write_text("start_s,end_s,label\n0,120,rest\n120,180,stress\n")
    return [str(tmp_path / name) for name in ("fast", "slow")]


def test_only_a_baseline_tells_load_in_unseen_people_and_no_choice_sees_them(folders, capsys, monkeypatch):
    chosen_on = []

    def select_recipe(subjects, _repeats, random):
        chosen_on.append({each.person for each in subjects})
        return validation.select_recipe(subjects, 2, random)

    monkeypatch.setattr(comparison, "select_recipe", select_recipe)
    assert main(["evaluate", "group", *folders, "--splits", "1"]) == 0
    out = capsys.readouterr().out
    for table in out.split("Single groups")[1:]:
        rows = [line.split("|") for line in table.splitlines() if line.startswith("|")]
        *rivals, mean_rise, shipped, nested = (float(row[2]) for row in rows[2:])
        assert min(mean_rise, shipped, nested) > 0.9 > max(rivals)
    assert "a set that was left out whole" in out
    assert "Chosen on all these people: log_rise," in out
    one, other, slow, fast = chosen_on
    assert (len(one), len(other), one & other) == (6, 6, set())
    assert [{person[:4] for person in each} for each in (slow, fast)] == [{"slow"}, {"fast"}]


def test_one_set_of_few_people_is_only_halved(folders, capsys):
    assert main(["evaluate", "group", folders[0], "--splits", "1"]) == 0
    assert capsys.readouterr().out.count("Single groups") == 1


def test_plainer_inputs_win_only_within_a_standard_error():
    plain, best = Recipe(("log_rise",), 1, 0), Recipe(("log_rise_from_zero",), 1, 0)
    for behind, expected in ([0.05, -0.03], plain), ([0.05, 0.03], best):
        assert validation.plainest_near_best({plain: 0.8 - np.array(behind), best: np.full(2, 0.8)}) == expected


def test_macro_f1_is_that_of_scikit_learn():
    levels, answers = np.arange(4).repeat(5), np.random.default_rng(0).integers(4, size=(20, 9))
    expected = f1_score(levels.repeat(9), answers.ravel(), average="macro")
    assert validation.macro_f1(levels, answers) == pytest.approx(expected)
