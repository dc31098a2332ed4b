"""The inner loop of nested cross-validation: which models are kept, with which inputs and which penalty."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vagus_tools.dataset import FOLDS
from vagus_tools.stress.candidates import Role
from vagus_tools.stress.fitting import Fitter
from vagus_tools.stress.models import LogisticModel, predict_cascade
from vagus_tools.stress.recipes import Recipe
from vagus_tools.stress.samples import Samples
from vagus_tools.stress.scores import Score, brier_score
from vagus_tools.stress.trials import STRESS

# How many standard errors a plainer model may fall short of the best. Across sets it is the one-standard-error rule of
# Breiman et al. 1984. Within one set, a model can also learn that laboratory's habits, so it is the 95% interval.
MARGIN_ACROSS_SETS, MARGIN_WITHIN_SET = 1.0, 1.96
ORDER = ("both", "heart", "eeg")  # In which models are asked.


@dataclass(frozen=True)
class Choice:
    """One role's comparison. The candidate `None` leaves its seconds to the fallbacks."""

    name: str
    scores: dict[Recipe | None, Score]  # Plainest first.
    across_sets: bool

    @property
    def best(self) -> Score:
        return min(self.scores.values(), key=lambda each: np.nan_to_num(each.brier, nan=np.inf))

    @property
    def chosen(self) -> Recipe | None:
        """The plainest within the margin of the best, or just the plainest if none could be scored."""
        best, margin = self.best, MARGIN_ACROSS_SETS if self.across_sets else MARGIN_WITHIN_SET
        close = (
            recipe
            for recipe, each in self.scores.items()
            if each.brier - best.brier <= margin * each.error_of_difference(best)
        )
        return next(close, next(iter(self.scores)))


@dataclass(frozen=True)
class Selection:
    """The models that were kept, in the order in which they are asked, and the comparisons that led to them."""

    models: list[LogisticModel]
    choices: list[Choice]

    def rank(self, model: LogisticModel) -> int:
        """The heart's models count from 0, so that theirs do not depend on whether the data had EEG."""
        return self.models.index(model) - sum(each.recipe.modality == "both" for each in self.models)


def select_models(samples: Samples, roles: Sequence[Role]) -> Selection:
    """Fills each role in turn. It sees nothing but `samples`, so anyone else is a fair test of the result."""
    fitter, validator = Fitter(samples), _InnerValidator(samples)
    kept: list[Recipe] = []
    choices = []
    for role in roles:
        fallbacks = role.fallbacks(kept)
        if not (candidates := [each for each in role.candidates(fallbacks) if fitter.can_fit(each)]):
            continue
        chosen: Recipe | None = candidates[0]
        if fallbacks or len(candidates) > 1:
            choices.append(validator.compare(candidates, fallbacks))
            chosen = choices[-1].chosen
        if chosen:
            kept = sorted([chosen, *kept], key=lambda each: ORDER.index(each.modality))
    return Selection(fitter.fit(kept), choices)


class _InnerValidator:
    """Scores candidates on people who are held out in turn, by the bare probability: no state machine is replayed."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._fitters: dict[frozenset[int], Fitter] = {}

    def compare(self, candidates: Sequence[Recipe], fallbacks: Sequence[Recipe]) -> Choice:
        """On the people who have the plainest one's inputs: whole sets are left out, if there are two with tasks."""
        samples, plainest = self._samples, candidates[0]
        test = samples.where(
            plainest.suits(samples) & np.isin(samples.people, samples.people[plainest.usable(samples)])
        )
        across_sets = len(np.unique(test.cohorts[test.labels == STRESS])) > 1
        folds = test.cohorts if across_sets else np.unique(test.people, return_inverse=True)[1] % FOLDS
        # A sum of models that were each kept learns nothing new, so only its shares are in question.
        options: list[Recipe | None] = [None, *candidates] if fallbacks and not plainest.parts else [*candidates]
        stress = np.full((len(options), len(folds)), np.nan)
        for fold in np.unique(folds):
            held_out = test.where(rows := folds == fold)
            left_out = samples.people[samples.cohorts == fold] if across_sets else held_out.people
            fitter, wanted = self._fitter_without(left_out), np.ones(len(held_out.labels), bool)
            for place, option in enumerate(options):
                models = fitter.fit([option, *fallbacks] if option else fallbacks)
                stress[place, rows] = predict_cascade(models, held_out, wanted)
        return Choice(
            plainest.name, {key: brier_score(test, row) for key, row in zip(options, stress, strict=True)}, across_sets
        )

    def _fitter_without(self, people: NDArray[np.int64]) -> Fitter:
        if (key := frozenset(people.tolist())) not in self._fitters:
            self._fitters[key] = Fitter(self._samples.without(key))
        return self._fitters[key]
