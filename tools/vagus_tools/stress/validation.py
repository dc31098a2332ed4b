"""The outer loop of nested cross-validation: model selection is repeated without the people who test it."""

from collections.abc import Iterable, Mapping, Sequence

from vagus_tools.dataset import FOLDS
from vagus_tools.stress.candidates import Role
from vagus_tools.stress.outcomes import TrialPrediction, predict_trial
from vagus_tools.stress.recipes import Recipe
from vagus_tools.stress.samples import Samples
from vagus_tools.stress.selection import Selection, select_models
from vagus_tools.stress.trials import Trial


class NestedValidator:
    """A partition of people into folds, with models selected and fitted once without each fold."""

    def __init__(self, trials: Sequence[Trial], roles: Sequence[Role], folds: Mapping[str, int | str]) -> None:
        """`folds` gives each person's."""
        self._trials, self._roles, self._folds = trials, roles, folds
        self._selections: dict[int | str, Selection] = {}

    @classmethod
    def subject_wise(cls, trials: Sequence[Trial], roles: Sequence[Role]) -> "NestedValidator":
        """People are dealt out in the order of their names, so each fold has some from each set."""
        subjects = sorted({trial.person for trial in trials if trial.set.provenance.protocol != "exercise"})
        folds = {trial.person: 0 for trial in trials} | {person: place % FOLDS for place, person in enumerate(subjects)}
        return cls(trials, roles, folds)

    @classmethod
    def leave_one_dataset_out(cls, trials: Sequence[Trial], roles: Sequence[Role]) -> "NestedValidator":
        return cls(trials, roles, {trial.person: trial.set.cohort for trial in trials})

    def selection_without(self, person: str) -> Selection:
        """Without anyone in that person's fold."""
        if (fold := self._folds[person]) not in self._selections:
            others = [trial for trial in self._trials if self._folds[trial.person] != fold]
            self._selections[fold] = select_models(Samples.of(others), self._roles)
        return self._selections[fold]

    def predict(
        self, trials: Iterable[Trial], top: Recipe | None = None, *, int8: bool = False
    ) -> list[TrialPrediction]:
        """Out-of-fold predictions. With `top`, only by the model in its role, where one was kept, and its fallbacks."""
        names = [role.core.name for role in self._roles]
        predictions = []
        for trial in trials:
            models = self.selection_without(trial.person).models
            if top:
                earlier = names[: names.index(top.name) + 1]
                models = [each for each in models if each.recipe.name in earlier and top.falls_back_on(each.recipe)]
            predictions.append(predict_trial(trial, models, int8=int8))
        return predictions


def by_dataset(outcomes: Iterable[TrialPrediction]) -> dict[str, list[TrialPrediction]]:
    sets: dict[str, list[TrialPrediction]] = {}
    for outcome in outcomes:
        sets.setdefault(outcome.trial.set.name, []).append(outcome)
    return sets
