"""Every method's macro F1 on the same groups."""

from collections.abc import Mapping, Sequence

import numpy as np

from vagus.arrays import Floats
from vagus_tools.group import paper
from vagus_tools.group.fitting import RECIPE, Recipe, fit
from vagus_tools.group.subjects import STEPS, Subject, feature_table
from vagus_tools.group.validation import DRAWS, Fold, Groups, macro_f1, nearest_level, select_recipe

MEAN_RISE, SHIPPED, NESTED = "Mean rise in rate", "vagus, the shipped recipe", "vagus, chosen inside each fold"
INNER_REPEATS = 20  # Of the cross-validation that chooses a recipe inside a fold.


def compare(fold: Fold, random: np.random.Generator) -> dict[str, float]:
    """On single groups of the held-out subjects."""
    return _compare(fold, {SHIPPED: RECIPE, NESTED: select_recipe(fold.training, INNER_REPEATS, random)}, 1, random)


def compare_as_the_paper(subjects: Sequence[Subject], averaged: int, random: np.random.Generator) -> dict[str, float]:
    """On means of `averaged` groups of the people who were learnt from."""
    return _compare(Fold(subjects, subjects), {SHIPPED: RECIPE}, averaged, random)


def _compare(fold: Fold, recipes: Mapping[str, Recipe], averaged: int, random: np.random.Generator) -> dict[str, float]:
    def pooled(by_group: Floats) -> Floats:
        means: Floats = by_group.reshape(-1, averaged, *by_group.shape[1:]).mean(axis=1)
        return means

    training, held_out = fold
    seen, unseen = (Groups.draw(len(pool), random, DRAWS * averaged) for pool in fold)
    levels = unseen.levels[::averaged]
    train, test = (
        np.concatenate(pooled(paper.group_indices(pool, groups)))
        for pool, groups in ((training, seen), (held_out, unseen))
    )
    answers = {
        name: classifier.fit(train, levels.repeat(len(STEPS))).predict(test).reshape(-1, len(STEPS))
        for name, classifier in paper.classifiers().items()
    }
    known_rises, rises = (feature_table(pool, ["log_rise"])[..., 0] for pool in fold)
    answers[MEAN_RISE] = nearest_level(pooled(unseen.mean(rises)), *np.nanmean(known_rises, axis=(0, 2)))
    for name, recipe in recipes.items():
        model = fit(training, recipe)
        answers[name] = nearest_level(
            pooled(unseen.mean(model.votes(held_out))), *model.stretch(training, recipe.headroom)
        )
    return {name: macro_f1(levels, each) for name, each in answers.items()}
