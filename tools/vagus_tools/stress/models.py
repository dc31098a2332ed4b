"""Fitted models, in floats and in int8."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from vagus.analysis.models.card import INPUT_LIMIT
from vagus.analysis.models.runtime import Int8Model
from vagus.arrays import Floats
from vagus_tools.export import export_logistic, export_mlp
from vagus_tools.stress.recipes import Recipe
from vagus_tools.stress.trials import Seconds


@dataclass(frozen=True, eq=False)
class LogisticModel:
    """A fitted logistic regression. With a few dozen subjects, hidden layers did no better in cross-validation."""

    recipe: Recipe
    scales: Floats
    weights: Floats
    bias: float

    @cached_property
    def network(self) -> bytes:
        return export_logistic(self.weights, self.bias)

    def stress(self, seconds: Seconds, rows: NDArray[np.bool_], *, int8: bool) -> Floats:
        inputs = (seconds.columns(self.recipe.inputs)[rows] / self.scales).clip(-INPUT_LIMIT, INPUT_LIMIT)
        if int8:
            return np.array([self._runtime.predict(row) for row in inputs.tolist()])
        return expit(self._penultimate(inputs) @ self.weights + self.bias)  # type: ignore[no-any-return]

    def _penultimate(self, inputs: Floats) -> Floats:
        return inputs

    @cached_property
    def _runtime(self) -> Int8Model:
        return Int8Model(Path(self.recipe.name), self.network)


@dataclass(frozen=True, eq=False)
class MlpModel(LogisticModel):
    """A fitted multilayer perceptron with one hidden layer. A softmax over two classes is a logistic function."""

    hidden_weights: Floats
    hidden_biases: Floats
    rows: Floats  # The inputs that it learnt from, which set the int8 ranges.

    @cached_property
    def network(self) -> bytes:
        return export_mlp([(self.hidden_weights, self.hidden_biases), ([self.weights], [self.bias])], self.rows)

    def _penultimate(self, inputs: Floats) -> Floats:
        return np.maximum(inputs @ self.hidden_weights.T + self.hidden_biases, 0)


def predict_cascade(
    models: Iterable[LogisticModel], seconds: Seconds, wanted: NDArray[np.bool_], *, int8: bool = False
) -> Floats:
    """Each wanted second's probability by the first model that can judge it, and NaN for the others."""
    stress = np.full(len(wanted), np.nan)
    for model in models:
        rows = wanted & np.isnan(stress) & model.recipe.usable(seconds)
        stress[rows] = model.stress(seconds, rows, int8=int8)
    return stress
