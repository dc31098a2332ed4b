"""Cross-validation, and the choice of which models to keep."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from vagus.errors import VagusError
from vagus_tools.dataset import FOLDS, MIN_SUBJECTS
from vagus_tools.stress.fitting import LogisticModel, Recipe, TrainingSet
from vagus_tools.stress.outcomes import TrialPrediction, confusion_matrix, predict_trial, recalls
from vagus_tools.stress.recipes import RECIPES
from vagus_tools.stress.trials import Trial

MIN_GAIN = 0.005


class CrossValidator:
    """A partition of trials into folds, with each model fitted once without each fold."""

    def __init__(self, groups: Sequence[Sequence[Trial]]) -> None:
        self._groups = groups
        self._group_of = {trial: number for number, group in enumerate(groups) for trial in group}
        self._fits: dict[TrainingSet, list[LogisticModel | None]] = {}

    @classmethod
    def subject_wise(cls, trials: Sequence[Trial]) -> "CrossValidator":
        """People are dealt out in the order of their names, so each fold has some from each set."""
        subjects = sorted({trial.person for trial in trials if trial.set.provenance.protocol != "exercise"})
        fold = {trial.person: 0 for trial in trials} | {person: place % FOLDS for place, person in enumerate(subjects)}
        return cls([[trial for trial in trials if fold[trial.person] == each] for each in set(fold.values())])

    @classmethod
    def leave_one_dataset_out(cls, trials: Sequence[Trial]) -> "CrossValidator":
        cohorts = [trial.person.partition("/")[0] for trial in trials]
        return cls([[t for t, c in zip(trials, cohorts, strict=True) if c == each] for each in sorted(set(cohorts))])

    def predict(
        self, trials: Iterable[Trial], cascade: Sequence[TrainingSet], *, int8: bool = False
    ) -> list[TrialPrediction]:
        """Out-of-fold predictions: each trial by the models that were fitted without it."""
        for training_set in cascade:
            if training_set not in self._fits:
                self._fits[training_set] = [training_set.fit(group) for group in self._groups]
        return [
            predict_trial(
                trial, [fit for each in cascade if (fit := self._fits[each][self._group_of[trial]])], int8=int8
            )
            for trial in trials
        ]


@dataclass(frozen=True)
class ValidatedCascade:
    """The models that cross-validation kept, in the order in which they are asked."""

    models: list[TrainingSet]
    validator: CrossValidator
    notes: list[str]  # Why each recipe was kept or not.

    def rank(self, training_set: TrainingSet) -> int:
        """The heart's models count from 0, so that theirs do not depend on whether the data had EEG."""
        return self.models.index(training_set) - sum(each.recipe.modality == "both" for each in self.models)

    def with_fallbacks(self, training_set: TrainingSet) -> list[TrainingSet]:
        """A model, and the plainer ones that stand in for it."""
        return [training_set, *_fallbacks(training_set.recipe, self.models[self.models.index(training_set) + 1 :])]


def _fallbacks(recipe: Recipe, models: Sequence[TrainingSet]) -> list[TrainingSet]:
    """Those that need no more than it does: a model of the EEG alone is for when there is no heart signal."""
    return [each for each in models if recipe.modality in (each.recipe.modality, "both")]


def select_cascade(trials: Sequence[Trial], recipes: Sequence[Recipe] = RECIPES) -> ValidatedCascade:
    """Starts from the plainest model. A richer one goes on top if it is better in cross-validation.

    Models of both the heart and the EEG are asked first, and those of the EEG alone last. Yamamoto's are all kept.
    """
    validator = CrossValidator.subject_wise(trials)
    kept: list[TrainingSet] = []
    notes = []
    for recipe in recipes:
        training_set = TrainingSet(recipe, trials)
        if not training_set.fit():
            notes.append(f"{recipe.name}: too few people have its inputs")
            continue
        if not recipe.hidden and (fallbacks := _fallbacks(recipe, kept)):
            before, after = (
                _mean_balanced_accuracy(validator.predict(training_set.trials, models))
                for models in (fallbacks, [training_set, *fallbacks])
            )
            better = after > before + MIN_GAIN
            notes.append(f"{recipe.name}: {'kept' if better else 'not kept'}, {after:.3f} against {before:.3f} without")
            if not better:
                continue
        kept.insert(0, training_set)
        kept.sort(key=lambda each: ("both", "heart", "eeg").index(each.recipe.modality))
    if not kept:
        raise VagusError(f"training needs good signal at rest and under stress from at least {MIN_SUBJECTS} people")
    return ValidatedCascade(kept, validator, notes)


def by_dataset(outcomes: Iterable[TrialPrediction]) -> dict[str, list[TrialPrediction]]:
    sets: dict[str, list[TrialPrediction]] = {}
    for outcome in outcomes:
        sets.setdefault(outcome.trial.set.name, []).append(outcome)
    return sets


def _mean_balanced_accuracy(outcomes: Sequence[TrialPrediction]) -> float:
    """Balanced accuracy, with each set weighing the same."""
    table = np.array([recalls(confusion_matrix(members)) for members in by_dataset(outcomes).values()])
    return float(np.mean([column[known].mean() if (known := ~np.isnan(column)).any() else 0.5 for column in table.T]))
