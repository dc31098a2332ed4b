"""Every test of a study."""

from dataclasses import dataclass, field
from statistics import fmean, linear_regression

from vagus_tools.study import stats
from vagus_tools.study.design import ALL
from vagus_tools.study.epochs import MEASURES, SHARE, Study


@dataclass(frozen=True)
class MeasureResults:
    """The cell means and the hypothesis tests of one measure."""

    means: stats.Cells
    t_tests: list[stats.HypothesisTest]
    anova: list[stats.HypothesisTest] = field(default_factory=list)
    trends: list[stats.HypothesisTest] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def cell_name(cell: tuple[str, str]) -> str:
    return ", ".join(name for name in cell if name != ALL) or ALL


def series(study: Study, measure: str) -> dict[tuple[str, str], dict[str, dict[int, float]]]:
    """Each person's values by epoch, by group and condition. Nothing in it is empty."""
    found: dict[tuple[str, str], dict[str, dict[int, float]]] = {}
    for cell, people in study.cells().items():
        for person, epochs in people.items():
            if values := {epoch.number: epoch.values[measure] for epoch in epochs if measure in epoch.values}:
                found.setdefault(cell, {})[person] = values
    return found


def slopes(people: dict[str, dict[int, float]]) -> list[float]:
    """Change for each epoch, of those with two epochs or more."""
    return [linear_regression(list(each), list(each.values())).slope for each in people.values() if len(each) > 1]


def analyse(study: Study) -> dict[str, MeasureResults]:
    """By measure, and then by electrode. The electrodes' t-tests are corrected as one family."""
    found = {}
    for measure in MEASURES:
        if means := _means(study, measure):
            anova, notes = stats.anova(means)
            trends = []
            for cell, people in series(study, measure).items():
                trends += stats.one_sample("trend", cell_name(cell), slopes(people))
            t_tests = stats.bonferroni(stats.t_tests(means))
            found[measure] = MeasureResults(means, t_tests, anova, stats.bonferroni(trends), notes)
    shares = {SHARE + name: _means(study, SHARE + name) for name in study.electrodes()}
    tests = {name: stats.t_tests(means) for name, means in shares.items()}
    family = sum(map(len, tests.values()))
    return found | {
        name: MeasureResults(means, stats.bonferroni(tests[name], family)) for name, means in shares.items()
    }


def _means(study: Study, measure: str) -> stats.Cells:
    cells = series(study, measure).items()
    return {cell: {person: fmean(each.values()) for person, each in people.items()} for cell, people in cells}
