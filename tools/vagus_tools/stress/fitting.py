"""Fits recipes to a table of samples."""

import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from vagus.analysis.models.card import INPUT_LIMIT
from vagus.arrays import Floats
from vagus_tools.dataset import MIN_SUBJECTS
from vagus_tools.stress.candidates import SIGNS
from vagus_tools.stress.models import LogisticModel, MlpModel
from vagus_tools.stress.recipes import Recipe
from vagus_tools.stress.regression import fit_logistic
from vagus_tools.stress.samples import Samples
from vagus_tools.stress.trials import REST, STRESS


class Fitter:
    """Fits each recipe once, with its prior and its parts, and to these samples alone."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self._models: dict[Recipe, LogisticModel | None] = {}

    def can_fit(self, recipe: Recipe) -> bool:
        """Whether enough people have its inputs, at rest and under stress."""
        rows = recipe.usable(self.samples)
        return all(self.samples.subjects(rows, label) >= MIN_SUBJECTS for label in (REST, STRESS))

    def fit(self, recipes: Iterable[Recipe]) -> list[LogisticModel]:
        """Those that can be fitted."""
        models = []
        for recipe in recipes:
            if recipe not in self._models:
                self._models[recipe] = self._fit(recipe) if self.can_fit(recipe) else None
            if model := self._models[recipe]:
                models.append(model)
        return models

    def _fit(self, recipe: Recipe) -> LogisticModel:
        if recipe.parts:
            return self._add_parts(recipe)
        rows = recipe.usable(self.samples)
        features, labels = self.samples.columns(recipe.inputs)[rows], self.samples.labels[rows]
        weights = self.samples.weights(rows)
        scales = np.sqrt(weights @ features**2 / weights.sum()).round(4).clip(0.0001)
        prior = np.zeros(len(scales) + 1)
        penalties = np.append(np.full(len(scales), recipe.penalty), 0)
        if recipe.prior:  # Its inputs come first. It has at least the people that this one has.
            (plainer,) = self.fit([recipe.prior])
            shared = len(plainer.scales)
            scales[:shared], prior[:shared], prior[-1] = plainer.scales, plainer.weights, plainer.bias
            penalties[-1] = recipe.penalty
        inputs = (features / scales).clip(-INPUT_LIMIT, INPUT_LIMIT)
        if recipe.hidden:
            return _fit_mlp(recipe, scales, inputs, labels, weights)
        signs = np.array([*(SIGNS.get(name, 0) for name in recipe.inputs), 0], float)
        fitted = fit_logistic(np.c_[inputs, np.ones(len(inputs))], labels, weights, prior, penalties, signs)
        fitted = fitted.round(2) + 0  # So that another machine's arithmetic gives the same file.
        return LogisticModel(recipe, scales, fitted[:-1], float(fitted[-1]))

    def _add_parts(self, recipe: Recipe) -> LogisticModel:
        """So each part learns from all who have its signal, not only from the few who have every signal."""
        recipes, shares = zip(*recipe.parts, strict=True)
        parts = list(zip(self.fit(recipes), shares, strict=True))
        scales = np.concatenate([part.scales for part, _ in parts])
        weights = np.concatenate([share * part.weights for part, share in parts])
        return LogisticModel(
            recipe, scales, weights.round(3), round(sum(share * part.bias for part, share in parts), 3)
        )


def _fit_mlp(recipe: Recipe, scales: Floats, inputs: Floats, labels: NDArray[np.int8], weights: Floats) -> MlpModel:
    net = MLPClassifier((recipe.hidden,), solver="lbfgs", alpha=recipe.penalty, max_iter=200, random_state=0)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # ReLU's kinks prevent it.
        net.fit(inputs, labels, sample_weight=weights)
    (first, last), (biases, bias) = net.coefs_, net.intercepts_
    return MlpModel(recipe, scales, last[:, 0], float(bias[0]), first.T, biases, inputs)
