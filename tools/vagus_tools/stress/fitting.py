"""One model: its recipe, its fit, and its int8 form."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier

from vagus.analysis.baseline.features import FEATURES
from vagus.analysis.models.card import INPUT_LIMIT, Signal
from vagus.analysis.models.runtime import Int8Model
from vagus.arrays import Floats
from vagus_tools.dataset import MIN_SUBJECTS
from vagus_tools.export import export_mlp
from vagus_tools.stress.trials import REST, STRESS, UNLABELLED, Trial

MIN_CLASS_S = 20  # A person with fewer of a class weighs less than one.
STRIDE_S = 3  # Neighbouring seconds are nearly the same.


@dataclass(frozen=True)
class Recipe:
    """The specification of one model: its features, the signals that it is for, and its architecture."""

    name: str
    inputs: tuple[str, ...]
    signals: tuple[Signal, ...] = ()
    limits: str = ""
    hidden: int = 0  # ReLU units in one hidden layer; none for a logistic regression.
    parts: tuple[
        tuple["Recipe", float], ...
    ] = ()  # If any: models fitted apart, whose log odds add with these weights.

    @property
    def modality(self) -> Literal["heart", "eeg", "both"]:
        of_eeg = ["eeg" in FEATURES[name].signals for name in self.inputs]
        return "eeg" if all(of_eeg) else "both" if any(of_eeg) else "heart"

    def usable(self, trial: Trial) -> NDArray[np.bool_]:
        """The seconds that this model could judge."""
        usable = (
            trial.present
            & trial.calibrated
            & ~trial.active
            & ~trial.provisional
            & np.isfinite(trial.columns(self.inputs)).all(axis=1)
        )
        return usable & np.isin(trial.kinds, self.signals) if self.signals else usable


@dataclass(frozen=True, eq=False)
class LogisticModel:
    """A fitted logistic regression. With a few dozen subjects, hidden layers did no better in cross-validation."""

    recipe: Recipe
    scales: Floats
    weights: Floats
    bias: float

    @cached_property
    def network(self) -> bytes:
        return export_mlp([([self.weights], [self.bias])], np.full((1, len(self.scales)), INPUT_LIMIT))

    def stress(self, trial: Trial, seconds: NDArray[np.bool_], *, int8: bool) -> Floats:
        inputs = (trial.columns(self.recipe.inputs)[seconds] / self.scales).clip(-INPUT_LIMIT, INPUT_LIMIT)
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


class TrainingSet:
    """The labelled seconds for one recipe. Exercise is not among them: movement decides that, not a model."""

    def __init__(self, recipe: Recipe, trials: Sequence[Trial]) -> None:
        self.recipe = recipe
        self.trials = [trial for trial in trials if trial.set.provenance.protocol != "exercise"]
        picks = [
            np.flatnonzero(recipe.usable(trial) & (trial.labels != UNLABELLED))[::STRIDE_S] for trial in self.trials
        ]
        self._rows = {
            trial: (trial.columns(recipe.inputs)[pick], trial.labels[pick])
            for trial, pick in zip(self.trials, picks, strict=True)
            if len(pick)
        }
        self.trials = list(self._rows)
        self._parts = [(TrainingSet(part, trials), share) for part, share in recipe.parts]

    def fit(self, test_trials: Sequence[Trial] = ()) -> LogisticModel | None:
        """`None` with too few people. Each person's rest, and each one's stress, weighs one; then the classes match."""
        held_out = set(test_trials)
        rows = {trial: each for trial, each in self._rows.items() if trial not in held_out}
        groups = [(trial.person, label) for trial, (_, labels) in rows.items() for label in labels.tolist()]
        sizes = Counter(groups)
        if any(sum(label == wanted for _, label in sizes) < MIN_SUBJECTS for wanted in (REST, STRESS)):
            return None
        if self._parts:
            return self._add_parts(test_trials)
        features, labels = (np.concatenate(parts) for parts in zip(*rows.values(), strict=True))
        weights = np.array([1 / max(sizes[group], MIN_CLASS_S / STRIDE_S) for group in groups])
        weights[labels == STRESS] *= weights[labels == REST].sum() / weights[labels == STRESS].sum()
        scales = np.sqrt(np.average(features**2, axis=0, weights=weights)).round(4).clip(0.0001)
        inputs = (features / scales).clip(-INPUT_LIMIT, INPUT_LIMIT)
        if self.recipe.hidden:
            net = MLPClassifier((self.recipe.hidden,), solver="lbfgs", alpha=1, max_iter=200, random_state=0)
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # ReLU's kinks prevent it.
                net.fit(inputs, labels, sample_weight=weights)
            (first, last), (biases, bias) = net.coefs_, net.intercepts_
            return MlpModel(self.recipe, scales, last[:, 0], float(bias[0]), first.T, biases, inputs)
        fit = LogisticRegression(solver="newton-cholesky", tol=1e-6).fit(inputs, labels, weights)
        # Rounded, so that another machine's arithmetic gives the same file.
        return LogisticModel(self.recipe, scales, fit.coef_[0].round(2), round(float(fit.intercept_[0]), 2))

    def _add_parts(self, test_trials: Sequence[Trial]) -> LogisticModel:
        """So each part learns from all who have its signal, not only from the few who have every signal."""
        scales, weights, bias = [], [], 0.0
        for training_set, share in self._parts:
            part = training_set.fit(test_trials)
            assert part is not None  # It has at least the people that the whole has.
            scales.append(part.scales)
            weights.append(share * part.weights)
            bias += share * part.bias
        return LogisticModel(self.recipe, np.concatenate(scales), np.concatenate(weights).round(3), round(bias, 3))
