"""A stress model's card: its weights, how it was chosen, and how that procedure does on held-out people."""

from collections.abc import Sequence
from math import isfinite
from typing import Any

from vagus.analysis.models.card import Card, Input
from vagus_tools.dataset import FOLDS
from vagus_tools.stress import outcomes
from vagus_tools.stress.models import LogisticModel
from vagus_tools.stress.recipes import Recipe
from vagus_tools.stress.selection import Selection
from vagus_tools.stress.trials import UNLABELLED, Trial
from vagus_tools.stress.validation import NestedValidator, by_dataset

LIMITS = (
    "Not a medical device. The labels say which task a person was doing in a laboratory, not what they felt. "
    "The probability takes rest and stress to be equally likely beforehand."
)
FIXED = "It was the only candidate."
ACROSS_SETS = (
    "It is the plainest candidate whose Brier score is within one paired standard error of the best, "
    "with each whole set left out in turn."
)
WITHIN_SET = (
    "Only one set with tasks has its inputs, so it is the plainest candidate whose Brier score is within "
    "1.96 paired standard errors of the best, in subject-wise cross-validation."
)
NESTED = (
    f"The figures are from nested cross-validation: all selection and fitting were repeated for each of {FOLDS} "
    "subject-wise folds, and without each whole set. Plainer models judge where an input of this one is not known, "
    "and in a fold that did not keep it. Nesting does not cover the design of the features."
)
FIGURES = {
    "balanced_accuracy": "Accuracy",
    "balanced_accuracy_in_floats": "Float model",
    "balanced_accuracy_set_left_out": "Set left out",
    "rest_called_stressed": "False positive rate",
    "answered": "Coverage",
}


def make_card(model: LogisticModel, selection: Selection, data: dict[str, dict[str, Any]]) -> Card:
    recipe = model.recipe
    weights = dict(zip(recipe.inputs, model.weights.tolist(), strict=False)) | {"bias": model.bias}
    choices = (each for each in selection.choices if each.name == recipe.name)
    chosen = next((ACROSS_SETS if each.across_sets else WITHIN_SET for each in choices), FIXED)
    return Card(
        name=recipe.name,
        inputs=tuple(map(Input, recipe.inputs, model.scales.tolist())),
        signals=recipe.signals,
        rank=selection.rank(model),
        about={
            **({"hidden_units": recipe.hidden} if recipe.hidden else {"weights": weights}),
            **({} if recipe.parts else {"regularisation": recipe.regularisation}),
            "method": f"{chosen} {NESTED}",
            "data": data,
            "limits": f"{recipe.limits} {LIMITS}",
        },
    )


def held_out_figures(
    recipe: Recipe, trials: Sequence[Trial], by_subject: NestedValidator, by_set: NestedValidator
) -> dict[str, dict[str, Any]]:
    """For each set that the model learnt from: where it came from, and `FIGURES`."""
    trials = [each for each in trials if (recipe.usable(each) & each.judged & (each.labels != UNLABELLED)).any()]
    floats, left_out = (by_dataset(validator.predict(trials, recipe)) for validator in (by_subject, by_set))
    data = {}
    for name, members in by_dataset(by_subject.predict(trials, recipe, int8=True)).items():
        counts, *others = map(outcomes.confusion_matrix, (members, floats[name], left_out[name]))
        figures = (
            *map(outcomes.balanced_accuracy, (counts, *others)),
            1 - float(outcomes.recalls(counts)[0]),
            outcomes.coverage(counts),
        )
        data[name] = {
            "source_and_licence": members[0].trial.set.provenance.source,
            "people": len(outcomes.confusion_by_subject(members)),
            **{key: round(value, 3) if isfinite(value) else None for key, value in zip(FIGURES, figures, strict=True)},
        }
    return data
