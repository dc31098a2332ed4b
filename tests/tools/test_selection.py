"""Model selection on made-up features, where it is known which of them carry over."""

from dataclasses import replace

import numpy as np
import pytest

from vagus.analysis.baseline.features import FEATURES
from vagus_tools.stress.candidates import RISE, ROLES, Role
from vagus_tools.stress.fitting import Fitter
from vagus_tools.stress.recipes import Recipe
from vagus_tools.stress.samples import Samples
from vagus_tools.stress.scores import Score, brier_score
from vagus_tools.stress.selection import Choice, select_models
from vagus_tools.stress.sets import DataSet, Provenance
from vagus_tools.stress.trials import REST, STRESS, Trial
from vagus_tools.stress.validation import NestedValidator

SHAPE = "apg_e_a"  # Its weight may take either sign.
TWO_ROLES = Role(Recipe("rate", RISE)), Role(Recipe("wrist", (*RISE, SHAPE), ("ppg",)))


def people(name, count=8, protocol="tasks", **effects):
    """Each feature is unit noise, which stress shifts by its effect. In a set with no task, it is always shifted."""
    data, trials = DataSet(name, Provenance("made up", protocol), []), []
    labels = np.repeat([REST, STRESS if protocol == "tasks" else REST], 90).astype(np.int8)
    shifts = np.array([(dict.fromkeys(RISE, 0.7) | effects).get(each, 0) for each in FEATURES])
    yes, no = np.ones(180, bool), np.zeros(180, bool)
    for person in range(count):
        noise = np.random.default_rng([person, *name.encode()]).normal(size=(180, len(FEATURES)))
        features = (noise + np.outer(labels if protocol == "tasks" else yes, shifts)).astype(np.float32)
        trials.append(Trial(features, np.full(180, "ppg"), data, f"{name}/{person}", labels, yes, yes, no, no, no, no))
    return trials


def weights(selection):
    return {model.recipe.name: [*model.weights.tolist(), model.bias] for model in selection.models}


def select(trials):
    return weights(select_models(Samples.of(trials), TWO_ROLES))


def test_a_feature_that_carries_over_between_sets_is_kept():
    kept = select(people("a", apg_e_a=2) + people("b", apg_e_a=2))
    assert list(kept) == ["wrist", "rate"]
    assert kept["wrist"][2] > 1.5


def test_a_feature_that_serves_one_set_and_misleads_in_the_other_is_not():
    large, small = people("a", 16, apg_e_a=2), people("b", 4, apg_e_a=-0.5)
    assert list(select(large + small)) == ["rate"]
    as_one_set = [replace(trial, set=large[0].set) for trial in large + small]
    assert list(select(as_one_set)) == ["wrist", "rate"]


@pytest.mark.parametrize(
    ("gap", "across_sets", "rich"),
    [(0.009, True, False), (0.011, True, True), (0.019, False, False), (0.021, False, True)],
)
def test_a_richer_model_needs_one_standard_error_across_sets_and_two_within_one(gap, across_sets, rich):
    recipe, shared = TWO_ROLES[1].core, np.array([0.3, -0.3])  # What both owe to the same people cancels.
    scores = {None: Score(0.1 + gap, shared + np.array([0.006, 0.008])), recipe: Score(0.1, shared)}
    assert Choice("wrist", scores, across_sets).chosen == (recipe if rich else None)


@pytest.mark.parametrize("split", [NestedValidator.subject_wise, NestedValidator.leave_one_dataset_out])
def test_held_out_people_influence_neither_the_choice_nor_the_weights(split):
    """One person is changed so much that they overturn the choice wherever they take part in it."""
    others = people("a", 4, apg_e_a=1) + people("b", 4, apg_e_a=1)
    before, after = (others + people("c", 1, apg_e_a=effect) for effect in (1, -8))
    assert (list(select(before)), list(select(after))) == (["wrist", "rate"], ["rate"])
    first, second = (split(trials, TWO_ROLES).selection_without("c/0") for trials in (before, after))
    assert weights(first) == weights(second) == select(others)


def test_a_weight_cannot_go_against_the_known_direction():
    samples = Samples.of(people("a", log_rmssd_30s=2, log_sdnn_30s=-2))
    (model,) = Fitter(samples).fit([Recipe("hrv", ("log_rmssd_30s", "log_sdnn_30s"))])
    assert model.weights[0] == 0
    assert model.weights[1] < -1


def test_a_strong_penalty_gives_back_the_plainer_model():
    rate, wrist = (role.core for role in TWO_ROLES)
    plain, rich = Fitter(Samples.of(people("a", apg_e_a=2))).fit([rate, replace(wrist, prior=rate, penalty=1e5)])
    assert (rich.weights.tolist(), rich.bias) == ([*plain.weights, 0], plain.bias)


def test_a_confuser_weighs_a_tenth_of_the_rest_however_many_people_it_has_and_exercise_nothing():
    samples = Samples.of(people("a", 10) + people("days", 30, "day") + people("runs", 5, "exercise"))
    each = samples.weights(np.ones(len(samples.labels), bool))
    parts = samples.confusers, ~samples.confusers & (samples.labels == REST), samples.labels == STRESS
    assert [each[rows].sum() for rows in parts] == pytest.approx([1, 10, 11])


def test_a_feature_that_a_confuser_shares_with_stress_loses_weight():
    tasks, days = people("a", 20, apg_e_a=3), people("days", 8, "day", apg_e_a=3, rise_10s=0, rise_30s=0)
    alone, confused = (select(trials)["wrist"][2] for trials in (tasks, tasks + days))
    assert (alone, confused) == pytest.approx((2.22, 1.95), abs=0.05)


def test_the_score_counts_a_confusers_false_positives():
    samples = Samples.of(people("a", 4) + people("days", 9, "day"))
    stress = np.where(samples.confusers, 1.0, samples.labels)
    assert brier_score(samples, stress).brier == pytest.approx(0.1 / 1.1 / 2)


def test_the_scores_standard_error_is_that_of_a_mean_over_people():
    samples, errors = Samples.of(people("a", 4)), np.array([0.1, 0.2, 0.4, 0.7])
    score = brier_score(samples, abs(samples.labels - errors[samples.people]))
    perfect = brier_score(samples, samples.labels.astype(float))
    assert score.brier == pytest.approx(np.mean(errors**2))
    assert score.error_of_difference(perfect) == pytest.approx(np.std(errors**2, ddof=1) / 2)


def test_every_candidate_asks_for_features_that_exist_and_follows_the_plainer_ones():
    for role in ROLES:
        candidates = role.candidates(role.fallbacks([ROLES[0].core, ROLES[-2].core]))
        assert candidates
        assert {name for each in candidates for name in each.inputs} <= FEATURES.keys()
        assert (sizes := [len(each.inputs) for each in candidates]) == sorted(sizes)
