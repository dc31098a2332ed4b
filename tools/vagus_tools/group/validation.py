"""Scores recipes on groups of held-out subjects, and chooses among them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vagus.arrays import Floats
from vagus_tools.dataset import MIN_SUBJECTS
from vagus_tools.group.fitting import RECIPE, Recipe, regress
from vagus_tools.group.subjects import Subject

LEVELS = 4  # None, a third, two thirds or all of a group are under load.
MAX_GROUP_SIZE = 27  # The paper's.
DRAWS = 25  # Groups of each level, from one pool of subjects.
MAX_LOSS = 0.02  # Of macro F1: what a known kind of group may give up for the sake of an unknown one.
INPUTS: tuple[tuple[str, ...], ...] = (  # The plainest first.
    ("log_rise",),
    ("log_rise_from_zero",),
    ("rise_in_swings", "log_rise"),
    ("rise_in_swings", "log_rise_from_zero"),
)
INVERSE_TEMPERATURES, HEADROOMS = (1.0, 2.5, 5.0), (0.0, 0.2, 0.4)
CANDIDATES = [Recipe(*each) for each in product(INPUTS, INVERSE_TEMPERATURES, HEADROOMS)]


class Fold(NamedTuple):
    """Two pools with no person in common."""

    training: Sequence[Subject]
    held_out: Sequence[Subject]


@dataclass(frozen=True)
class Groups:
    """Groups drawn at random from a pool of subjects, with a row for each."""

    levels: NDArray[np.int64]
    members: NDArray[np.int64]  # Places in the pool.
    loads: NDArray[np.int64]  # Of each member: 0 or 1.

    @classmethod
    def draw(cls, pool_size: int, random: np.random.Generator, draws: int = DRAWS) -> "Groups":
        size, levels = group_size(pool_size), np.repeat(np.arange(LEVELS), draws)
        members = random.random((len(levels), pool_size)).argsort(axis=1)[:, :size]
        return cls(levels, members, (np.arange(size) < size // 3 * levels[:, None]).astype(np.int64))

    def mean(self, values: Floats) -> Floats:
        """By group and step, of values by subject, load and step. Those that are not known are left out."""
        own = values[self.members, self.loads]
        means: Floats = np.nansum(own, axis=1) / np.isfinite(own).sum(axis=1).clip(1)
        return means


def group_size(pool_size: int) -> int:
    return min(MAX_GROUP_SIZE, pool_size // 3 * 3)


def macro_f1(levels: NDArray[np.int64], answers: NDArray[np.int64]) -> float:
    """Of answers by group and step."""
    confusion = np.bincount((LEVELS * levels[:, None] + answers).ravel(), minlength=LEVELS**2).reshape(LEVELS, LEVELS)
    return float(np.mean(2 * np.diag(confusion) / (confusion.sum(axis=0) + confusion.sum(axis=1))))


def nearest_level(means: Floats, at_rest: float, under_load: float) -> NDArray[np.int64]:
    """The share as `ShareModel` stretches it, in thirds."""
    shares: Floats = ((means - at_rest) / max(under_load - at_rest, 1e-3)).clip(0, 1)
    return np.rint(3 * shares).astype(np.int64)


def halves(subjects: Sequence[Subject], random: np.random.Generator) -> list[Fold]:
    """Subject-wise 2-fold cross-validation, with half of each set in each fold."""
    shuffled = sorted((subjects[at] for at in random.permutation(len(subjects))), key=lambda each: each.set.name)
    return [Fold(shuffled[::2], shuffled[1::2]), Fold(shuffled[1::2], shuffled[::2])]


def sets_left_out(subjects: Sequence[Subject]) -> Iterator[Fold]:
    """A fold for each set that makes a group and leaves enough people to learn from."""
    for name in dict.fromkeys(each.set.name for each in subjects):
        training = [each for each in subjects if each.set.name != name]
        held_out = [each for each in subjects if each.set.name == name]
        if min(len(training), len(held_out)) >= MIN_SUBJECTS:
            yield Fold(training, held_out)


def select_recipe(subjects: Sequence[Subject], repeats: int, random: np.random.Generator) -> Recipe:
    """The best with a whole set left out, of those that lose at most `MAX_LOSS` subject-wise.

    Plainer inputs win if they come within one standard error. With a single set, the subject-wise score decides.
    Too few people to halve get the shipped recipe.
    """
    if len(subjects) < 2 * MIN_SUBJECTS:
        return RECIPE
    scores = np.array([_scores(halves(subjects, random), random) for _ in range(repeats)])
    kept = np.flatnonzero(scores.mean(axis=0) >= scores.mean(axis=0).max() - MAX_LOSS)
    if folds := list(sets_left_out(subjects)):
        scores = np.array([_scores([_bootstrap(fold, random) for fold in folds], random) for _ in range(repeats)])
    return plainest_near_best({CANDIDATES[at]: scores[:, at] for at in kept})


def plainest_near_best(scores: Mapping[Recipe, Floats]) -> Recipe:
    """Each recipe has a score for each resampling of the people, so the spread of those is a standard error."""
    best = max(scores.values(), key=lambda each: each.mean())
    near = [recipe for recipe, own in scores.items() if (best - own).mean() <= (best - own).std()]
    return min(near, key=lambda recipe: (INPUTS.index(recipe.inputs), -scores[recipe].mean()))


def _bootstrap(fold: Fold, random: np.random.Generator) -> Fold:
    return Fold(*([pool[at] for at in random.integers(len(pool), size=len(pool))] for pool in fold))


def _scores(folds: Sequence[Fold], random: np.random.Generator) -> Floats:
    """Each candidate's mean over the folds, in floats and on the same groups."""
    scores = np.zeros(len(CANDIDATES))
    for training, held_out in folds:
        groups = Groups.draw(len(held_out), random)
        regressions = {inputs: regress(training, inputs) for inputs in INPUTS}
        for at, recipe in enumerate(CANDIDATES):
            model = regressions[recipe.inputs].sharpened(recipe.inverse_temperature)
            stretch = model.stretch(training, recipe.headroom, int8=False)
            answers = nearest_level(groups.mean(model.votes(held_out, int8=False)), *stretch)
            scores[at] += macro_f1(groups.levels, answers)
    return scores / len(folds)
