"""ANOVA and t-tests in which the person is the unit, however many epochs each gave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import linalg, special

from vagus.arrays import Floats

# Each person's one value, by group and condition.
Cells = Mapping[tuple[str, str], Mapping[str, float]]
MIN_RELATIVE_SPREAD = 1e-10  # Of the values' size: below it, a spread is only rounding error.


@dataclass(frozen=True)
class HypothesisTest:
    """The result of one F or t test. `effect` is partial eta squared, a difference of means or a slope."""

    test: str
    term: str
    people: int
    effect: float
    statistic: float
    df_error: float
    p: float
    df: float | None = None
    epsilon: float | None = None
    p_bonferroni: float | None = None


def anova(cells: Cells) -> tuple[list[HypothesisTest], list[str]]:
    """Type III effects, and notes on what was left out. Conditions are repeated measures if anybody has two."""
    conditions = list(dict.fromkeys(condition for _, condition in cells))
    groups = {person: group for (group, _), people in cells.items() for person in people}
    if len(conditions) < 2 or sum(map(len, cells.values())) == len(groups):
        return _between(cells)
    rows = {
        person: [cells.get((group, each), {}).get(person) for each in conditions] for person, group in groups.items()
    }
    whole = [person for person, row in rows.items() if None not in row]
    lacking = [person for person in rows if person not in whole]
    notes = [f"The ANOVA leaves out those who lack a condition: {', '.join(lacking)}."] if lacking else []
    if len(whole) < 2:
        return [], notes
    y = np.array([rows[person] for person in whole], float)
    group, mean = _effect_coded([groups[person] for person in whole]), np.ones((len(whole), 1))
    # Orthonormal contrasts of the conditions remove each person's own level.
    changes, size = y @ linalg.helmert(len(conditions)).T, float(np.abs(y).max())
    results = _f_test("group", y.mean(axis=1, keepdims=True), group, [mean], size)
    results += _f_test("condition", changes, mean, [group], size)
    return results + _f_test("interaction", changes, group, [mean], size), notes


def _between(cells: Cells) -> tuple[list[HypothesisTest], list[str]]:
    labels = [cell for cell, people in cells.items() for _ in people]
    y = np.array([[value] for people in cells.values() for value in people.values()])
    group, condition = (_effect_coded(names) for names in zip(*labels, strict=True))
    if len(cells) < (group.shape[1] + 1) * (condition.shape[1] + 1):
        return [], ["There is no ANOVA, because a group has nobody in one of the conditions."]
    both = (group[:, :, None] * condition[:, None, :]).reshape(len(y), -1)
    terms, results = {"group": group, "condition": condition, "interaction": both}, []
    for term, columns in terms.items():
        others = [np.ones_like(y), *(other for name, other in terms.items() if name != term)]
        results += _f_test(term, y, columns, others, float(np.abs(y).max()))
    return results, []


def _effect_coded(labels: Sequence[str]) -> Floats:
    """Sum-to-zero columns, by which every level weighs the same whatever its size."""
    levels = np.unique(labels, return_inverse=True)[1]
    return np.vstack([np.eye(levels.max()), -np.ones(levels.max())])[levels]


def _f_test(term: str, y: Floats, tested: Floats, others: list[Floats], size: float) -> list[HypothesisTest]:
    """The F test of some columns, pooled over the columns of `y` with the Greenhouse-Geisser correction."""
    full, reduced = np.hstack([tested, *others]), np.hstack(others)
    left, left_without = (y - x @ np.linalg.lstsq(x, y, rcond=None)[0] for x in (full, reduced))
    if not tested.shape[1] or len(y) <= full.shape[1] or np.abs(left).max() <= MIN_RELATIVE_SPREAD * size:
        return []
    scatter, width = left.T @ left, y.shape[1]
    error = float(np.trace(scatter))
    explained = max(0.0, float(np.sum(left_without**2)) - error)
    epsilon = error**2 / (width * float(np.sum(scatter**2)))
    df, df_error = tested.shape[1] * width * epsilon, (len(y) - full.shape[1]) * width * epsilon
    f = explained / df / (error / df_error)
    p, eta = float(special.fdtrc(df, df_error, f)), explained / (explained + error)
    return [HypothesisTest("anova", term, len(y), eta, f, df_error, p, df, epsilon if width > 1 else None)]


def t_tests(cells: Cells) -> list[HypothesisTest]:
    """Groups within each condition, then conditions within each group. The p values are not yet corrected."""
    between, within = [], []
    groups, conditions = ({cell[side] for cell in cells} for side in (0, 1))
    for (group, condition), (other_group, other_condition) in combinations(cells, 2):
        one, other = cells[group, condition], cells[other_group, other_condition]
        if condition == other_condition:
            term = f"{group} vs {other_group}" + (f", in {condition}" if len(conditions) > 1 else "")
            between += _welch(term, list(one.values()), list(other.values()))
        elif group == other_group:
            term = f"{condition} vs {other_condition}" + (f", in {group}" if len(groups) > 1 else "")
            if changes := [one[person] - other[person] for person in one if person in other]:
                within += one_sample("paired", term, changes)
            else:
                within += _welch(term, list(one.values()), list(other.values()))
    return between + within


def one_sample(test: str, term: str, values: Sequence[float]) -> list[HypothesisTest]:
    """Whether the mean is 0. Nothing, where the values have no spread to judge by."""
    n = len(values)
    if n < 2 or np.ptp(values) <= MIN_RELATIVE_SPREAD * np.abs(values).max():
        return []
    return [_t_test(test, term, n, float(np.mean(values)), float(np.var(values, ddof=1)) / n, n - 1)]


def _welch(term: str, one: Sequence[float], other: Sequence[float]) -> list[HypothesisTest]:
    if min(len(one), len(other)) < 2 or np.ptp(one) + np.ptp(other) <= MIN_RELATIVE_SPREAD * np.abs(one).max():
        return []
    a, b = (float(np.var(values, ddof=1)) / len(values) for values in (one, other))
    df = (a + b) ** 2 / (a**2 / (len(one) - 1) + b**2 / (len(other) - 1))
    return [_t_test("welch", term, len(one) + len(other), float(np.mean(one) - np.mean(other)), a + b, df)]


def _t_test(test: str, term: str, people: int, effect: float, variance: float, df: float) -> HypothesisTest:
    t = effect / variance**0.5
    return HypothesisTest(test, term, people, effect, t, df, float(2 * special.stdtr(df, -abs(t))))


def bonferroni(results: Sequence[HypothesisTest], family: int | None = None) -> list[HypothesisTest]:
    """`family` is the number of tests, where these are only some of them."""
    return [replace(result, p_bonferroni=min(1.0, result.p * (family or len(results)))) for result in results]
