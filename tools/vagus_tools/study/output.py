"""A study as a page and as CSV."""

import io
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, stdev

from vagus.analysis.network.epochs import EPOCH_S
from vagus.commands.spreadsheet import write_rows
from vagus_tools.page import Html, image, page, plotting, table, tag
from vagus_tools.study import plots
from vagus_tools.study.epochs import MEASURES, SHARE, Study
from vagus_tools.study.findings import MeasureResults, cell_name
from vagus_tools.study.stats import HypothesisTest

CSV_VERSION = 1
CSV_COLUMNS = ["version", "kind", "measure", "person", "group", "condition", "epoch", "start_s", "end_s", "value"]
CSV_COLUMNS += ["term", "people", "effect", "statistic", "df", "df_error", "epsilon", "p", "p_bonferroni"]
ALPHA = 0.05
EFFECTS = ("group", "condition", "interaction")
TESTS = {"welch": "Welch", "paired": "paired", "trend": "slopes"}
MEANINGS = {
    "coherence": "How steadily two electrodes keep in step in the alpha 1 band, from 0 to 1: the mean of all pairs.",
    "peak_coherence": "Coherence at the frequency of the epoch's alpha peak.",
    "clustering": "How often an electrode's neighbours in the graph are linked to each other.",
    "path_length": "How many links lie between two electrodes, on average.",
    "gamma": "Clustering over that of randomly rewired graphs.",
    "lambda": "Path length over that of randomly rewired graphs.",
    "small_worldness": "Gamma over lambda. Above 1, the graph is more clustered than its path length would suggest.",
    "alpha1_share": "The alpha 1 band's share of the power: the mean of all electrodes.",
}
METHOD = (
    f"An epoch is {EPOCH_S} s of EEG, all from one condition. Each person's epochs in a condition are averaged before "
    "the ANOVA and the t-tests. The ANOVA has type III sums of squares. Where people took part in several conditions, "
    "those are repeated measures, and the degrees of freedom carry the Greenhouse-Geisser correction. A trend is the "
    "mean of each person's own slope. Bonferroni's correction covers the tests of one table. Nothing is corrected for "
    "the number of measures. A test with too few people, or with no spread, is left out. vagus is not a medical device."
)


def as_csv(study: Study, findings: Mapping[str, MeasureResults]) -> str:
    rows: list[dict[str, object]] = []
    for epoch in study.epochs:
        who = {name: getattr(epoch.period, name) for name in ("person", "group", "condition")}
        when = {"epoch": epoch.number, "start_s": round(epoch.start_s, 3), "end_s": round(epoch.end_s, 3)}
        rows += [{"kind": "epoch", "measure": name, "value": each} | who | when for name, each in epoch.values.items()]
    for name, found in findings.items():
        rows += [
            {"kind": each.test, "measure": name} | vars(each) for each in found.anova + found.t_tests + found.trends
        ]
    text = io.StringIO()
    write_rows(text, CSV_COLUMNS, ({"version": CSV_VERSION} | row for row in rows))
    return text.getvalue()


def as_page(title: str, study: Study, findings: Mapping[str, MeasureResults]) -> str:
    measures = {name: findings[name] for name in MEASURES if name in findings}
    with plotting():
        sections = {"Summary": list(_summary(study, measures))}
        sections |= {"Scalp maps": list(_maps(study, findings)), "Coherence graphs": list(_graphs(study))}
        sections |= {MEASURES[name]: list(_measure(study, name, found)) for name, found in measures.items()}
    sections["Method"] = [tag("p", METHOD)]
    links = (tag("a", name, href=f"#part{index}") for index, name in enumerate(sections))
    body = (tag("section", tag("h2", name, id=f"part{i}"), *parts) for i, (name, parts) in enumerate(sections.items()))
    return page(title, tag("nav", *links), *body)


def _summary(study: Study, measures: Mapping[str, MeasureResults]) -> Iterator[Html]:
    cells = study.cells()

    def size(group: str, condition: str) -> str:
        people = cells.get((group, condition), {})
        return f"{len(people)} ({sum(map(len, people.values()))})"

    sizes = ([group, *(size(group, condition) for condition in study.conditions)] for group in study.groups)
    yield table(["Group", *study.conditions], sizes, "People (and epochs), by condition")
    effects = [
        term for term in EFFECTS if any(each.term == term for found in measures.values() for each in found.anova)
    ]
    rows = []
    for name, found in measures.items():
        ps = {each.term: _p(each.p) for each in found.anova}
        counts = [
            f"{len(_significant(each))} of {len(each)}" if each else "no test" for each in (found.t_tests, found.trends)
        ]
        rows.append([MEASURES[name], *(ps.get(term, "no test") for term in effects), *counts])
    header = ["Measure", *(f"{term.capitalize()}, p" for term in effects), "Significant t-tests", "Significant trends"]
    yield table(header, rows, f"Bold is below {ALPHA}. The counts are Bonferroni-corrected; the ANOVA's p is not.")
    absent = [label for name, label in MEASURES.items() if name not in measures]
    notes = study.notes + ([f"Too few electrodes to measure: {', '.join(absent)}."] if absent else [])
    if notes:
        yield tag("h3", "About the data")
        yield tag("ul", *(tag("li", note) for note in notes))


def _maps(study: Study, findings: Mapping[str, MeasureResults]) -> Iterator[Html]:
    if figure := plots.scalp_maps(study, findings):
        yield image(figure, "Relative alpha 1 power: the mean over people, seen from above with the nose up.")
    if unplaced := [name for name in study.electrodes() if not plots.position(name)]:
        yield tag("p", f"Not drawn, because their places on the scalp are not known: {', '.join(unplaced)}.")
    tests = {name: findings[SHARE + name].t_tests for name in study.electrodes()}
    rows = [[name, *_t_row(each)] for name, results in tests.items() for each in _significant(results)]
    if count := sum(map(len, tests.values())):
        caption = f"{len(rows)} of {count} t-tests at single electrodes survive Bonferroni's correction."
        yield table(["Electrode", *_t_header("Comparison", "Difference")], rows, caption) if rows else tag("p", caption)


def _graphs(study: Study) -> Iterator[Html]:
    if figure := plots.coherence_graphs(study):
        yield image(figure, f"The strongest {plots.DENSITY:.0%} of pairs, by mean alpha 1 coherence over people.")
    else:
        yield tag("p", "There is no pair of electrodes with known places on the scalp.")


def _measure(study: Study, name: str, found: MeasureResults) -> Iterator[Html]:
    yield tag("p", MEANINGS[name])
    caption = "Mean and standard error over people." + (" A dashed line is a trend." if found.trends else "")
    yield image(plots.over_epochs(study, name), f"{MEASURES[name]}, by epoch. {caption}")
    means = (
        [
            cell_name(cell),
            len(each),
            f"{fmean(each.values()):.3f}",
            f"{stdev(each.values()):.3f}" if len(each) > 1 else "",
        ]
        for cell, each in found.means.items()
    )
    yield table(["", "People", "Mean", "SD"], means)
    if found.anova:
        header = ["Effect", "People", "F", "df", "Sphericity ε", "Partial η²", "p"]
        yield table(header, map(_anova_row, found.anova), "ANOVA")
    yield from (tag("p", note) for note in found.notes)
    if found.t_tests:
        tests = table(_t_header("Comparison", "Difference"), map(_t_row, found.t_tests), "t-tests: first minus second")
        if len(found.t_tests) > 12 and not _significant(found.t_tests):
            tests = tag("details", tag("summary", f"None of {len(found.t_tests)} t-tests is significant"), tests)
        yield tests
    if found.trends:
        yield table(_t_header("", "Slope"), map(_t_row, found.trends), "Trends: the change from one epoch to the next")


def _anova_row(each: HypothesisTest) -> list[object]:
    df, epsilon = f"{each.df:.3g}, {each.df_error:.4g}", "n/a" if each.epsilon is None else f"{each.epsilon:.2f}"
    return [each.term, each.people, f"{each.statistic:.2f}", df, epsilon, f"{each.effect:.2f}", _p(each.p)]


def _t_header(term: str, effect: str) -> list[str]:
    return [term, "Test", "People", effect, "t", "df", "p", "Corrected p"]


def _t_row(each: HypothesisTest) -> list[object]:
    numbers = [f"{each.effect:+.4f}", f"{each.statistic:.2f}", f"{each.df_error:.4g}"]
    return [each.term, TESTS[each.test], each.people, *numbers, _p(each.p, bold=False), _p(each.p_bonferroni or 0)]


def _significant(results: Sequence[HypothesisTest]) -> list[HypothesisTest]:
    return [each for each in results if each.p_bonferroni is not None and each.p_bonferroni < ALPHA]


def _p(p: float, bold: bool = True) -> str:
    text = "<0.001" if p < 0.001 else f"{p:.3f}"
    return tag("strong", text) if bold and p < ALPHA else text
