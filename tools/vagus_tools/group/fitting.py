"""The group model: its fit, its int8 form and its card."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from vagus.analysis.models.card import INPUT_LIMIT, Card, Input, Votes
from vagus.analysis.models.runtime import Int8Model
from vagus.arrays import Floats
from vagus_tools.cards import model_files
from vagus_tools.dataset import FOLDS
from vagus_tools.export import export_logistic
from vagus_tools.group.subjects import STEPS, Subject, feature_table

GROUP_MODEL = "group"
MIN_SEPARATION = 0.1  # Of the mean votes. Stretching less than this would give noise.
LIMITS = (
    "It sees the heart rate alone, against each person's rest. A milder task than those it learnt from reads as a "
    "smaller share. Not a medical device."
)


@dataclass(frozen=True)
class Recipe:
    """What is chosen and not fitted."""

    inputs: tuple[str, ...]
    inverse_temperature: float  # Votes nearer to 0 and 1 depend less on how strongly a group's hearts respond.
    headroom: float  # How far `under_load` is moved towards 1, for groups in which more hearts respond.


RECIPE = Recipe(("log_rise_from_zero",), 5.0, 0.2)  # What `validation.select_recipe` chooses on eegmat and gudb.


@dataclass(frozen=True, eq=False)
class GroupClassifier:
    """A fitted logistic regression, whose output is one member's vote that the group is under load."""

    inputs: tuple[str, ...]
    scales: Floats
    weights: Floats
    bias: float

    @property
    def network(self) -> bytes:
        return export_logistic(self.weights, self.bias)

    def sharpened(self, inverse_temperature: float) -> "GroupClassifier":
        """Also rounded, so that another machine's arithmetic gives the same file."""
        weights, bias = inverse_temperature * self.weights, inverse_temperature * self.bias
        return replace(self, weights=weights.round(2), bias=round(bias, 2))

    def votes(self, subjects: Sequence[Subject], *, int8: bool = True) -> Floats:
        """By subject, load and step; NaN where they are not judged."""
        inputs = (feature_table(subjects, self.inputs) / self.scales).clip(-INPUT_LIMIT, INPUT_LIMIT)
        votes: Floats = expit(inputs @ self.weights + self.bias)
        if int8:
            runtime, known = Int8Model(Path(GROUP_MODEL), self.network), np.isfinite(votes)
            votes[known] = [runtime.predict(row) for row in inputs[known].tolist()]
        return votes

    def stretch(self, subjects: Sequence[Subject], headroom: float, *, int8: bool = True) -> tuple[float, float]:
        """The mean votes at rest and under load, the second with its headroom."""
        at_rest, under_load = np.nanmean(self.votes(subjects, int8=int8), axis=(0, 2)).tolist()
        return round(at_rest, 3), round(under_load + headroom * (1 - under_load), 3)


def regress(subjects: Sequence[Subject], inputs: tuple[str, ...]) -> GroupClassifier:
    features = feature_table(subjects, inputs)
    known = np.isfinite(features).all(axis=-1)
    rows, loads = features[known], np.nonzero(known)[1]
    scales = np.sqrt((rows**2).mean(axis=0)).round(4).clip(0.0001)
    found = LogisticRegression(C=2 / len(STEPS), solver="newton-cholesky", tol=1e-6, class_weight="balanced")
    found.fit((rows / scales).clip(-INPUT_LIMIT, INPUT_LIMIT), loads)
    return GroupClassifier(inputs, scales, found.coef_[0], float(found.intercept_[0]))


def fit(subjects: Sequence[Subject], recipe: Recipe = RECIPE) -> GroupClassifier:
    return regress(subjects, recipe.inputs).sharpened(recipe.inverse_temperature)


def _split_by_subject(subjects: Sequence[Subject], people: Sequence[str]) -> tuple[list[Subject], list[Subject]]:
    """Everybody else, and those people."""
    return [each for each in subjects if each.person not in people], [
        each for each in subjects if each.person in people
    ]


def group_files(subjects: Sequence[Subject]) -> dict[str, bytes]:
    """The network and its card, or nothing if these people cannot teach it."""
    if not subjects:
        return {}
    model = fit(subjects)
    at_rest, under_load = model.stretch(subjects, headroom=0)
    if under_load - at_rest < MIN_SEPARATION:
        return {}
    card = Card(
        name=GROUP_MODEL,
        kind="group",
        inputs=tuple(map(Input, model.inputs, model.scales.tolist())),
        votes=Votes(*model.stretch(subjects, RECIPE.headroom)),
        about={
            "weights": dict(zip(model.inputs, model.weights.tolist(), strict=True)) | {"bias": model.bias},
            "method": "The accuracy is that of one person's vote, from 10 s into a task, "
            f"in subject-wise {FOLDS}-fold cross-validation.",
            "data": _data(subjects),
            "limits": LIMITS,
        },
    )
    return model_files(model.network, card)


def _data(subjects: Sequence[Subject]) -> dict[str, dict[str, Any]]:
    people = sorted({each.person for each in subjects})
    votes: dict[tuple[Subject, bool], Floats] = {}
    for fold in range(min(FOLDS, len(people))):
        training, held_out = _split_by_subject(subjects, people[fold::FOLDS])
        model = fit(training)
        for int8 in True, False:
            votes |= {(each, int8): own for each, own in zip(held_out, model.votes(held_out, int8=int8), strict=True)}
    data = {}
    for name in dict.fromkeys(each.set.name for each in subjects):
        members = [each for each in subjects if each.set.name == name]
        data[name] = {
            "source_and_licence": members[0].set.provenance.source,
            "people": len({each.person for each in members}),
            "balanced_accuracy": _accuracy(np.array([votes[each, True] for each in members])),
            "balanced_accuracy_in_floats": _accuracy(np.array([votes[each, False] for each in members])),
        }
    return data


def _accuracy(votes: Floats) -> float:
    right = np.array([(votes[:, 0] <= 0.5).sum(), (votes[:, 1] > 0.5).sum()])
    return round(float((right / np.isfinite(votes).sum(axis=(0, 2))).mean()), 3)
