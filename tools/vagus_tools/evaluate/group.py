"""The group paper's classifiers beside the group model: is none, a third, two thirds or all of a group under load?"""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vagus.arrays import Floats
from vagus.errors import VagusError
from vagus_tools.dataset import MIN_SUBJECTS
from vagus_tools.group.subjects import BASELINE_S, PHASE_S, STEPS, Subject, load_subjects
from vagus_tools.output import print_table
from vagus_tools.stress.sets import find_datasets

LEVELS = 4
PAPER_GROUP_SIZE, PAPER_AVERAGED = 27, 100
DRAWS = 10  # Of each level, for training and again for testing. Each gives an input for each step.
MIN_SUBJECTS_TO_SPLIT = 2 * MIN_SUBJECTS
OURS = "vagus, int8"


@dataclass(frozen=True)
class GroupSamples:
    """Randomly drawn groups, with a row for each group and step."""

    levels: NDArray[np.int64]
    indices: Floats
    votes: Floats  # The group's mean.


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER", help="recordings with phase files")
    parser.add_argument(
        "--splits", type=int, default=10, metavar="N", help="random halvings of the people (default: %(default)s)"
    )
    parser.set_defaults(rest=[], exercise=[])


def run(options: Namespace) -> None:
    from vagus_tools.group.fitting import (
        split_by_subject,  # scikit-learn is slow to import, and other topics do without it.
    )

    if options.splits < 1:
        raise VagusError(f"--splits must be at least 1, not {options.splits}")
    # One recording a person, so that nobody sits in a group twice.
    subjects = list({each.person: each for each in load_subjects(find_datasets(options))}.values())
    if len(subjects) < MIN_SUBJECTS_TO_SPLIT:
        raise VagusError(
            f"too few people: give {MIN_SUBJECTS_TO_SPLIT} "
            f"with {BASELINE_S + PHASE_S} s of rest and {PHASE_S} s of a task"
        )
    random = np.random.default_rng(0)
    group_size = min(PAPER_GROUP_SIZE, len(subjects) // 3 * 3)
    paper = compare(subjects, subjects, group_size, PAPER_AVERAGED, random)
    title = (
        f"The paper's protocol: means of {PAPER_AVERAGED} groups of {group_size}, from the {len(subjects)} people seen"
    )
    print_table(title, ("Method", "Macro F1"), [(name, macro_f1(table)) for name, table in paper.items()])

    group_size, scores = min(PAPER_GROUP_SIZE, len(subjects) // 2 // 3 * 3), []
    for _ in range(options.splits):
        one, other = split_by_subject(subjects, random.permutation([each.person for each in subjects])[::2].tolist())
        there, back = compare(one, other, group_size, 1, random), compare(other, one, group_size, 1, random)
        scores.append([macro_f1(there[name] + back[name]) for name in paper])
    rows = [(name, each.mean(), each.min(), each.max()) for name, each in zip(paper, np.array(scores).T, strict=True)]
    title = (
        f"Single groups of {group_size} held-out subjects: subject-wise 2-fold cross-validation, {options.splits} times"
    )
    print_table(title, ("Method", "Macro F1", "Worst split", "Best split"), rows)


def compare(
    training: Sequence[Subject],
    held_out: Sequence[Subject],
    group_size: int,
    averaged: int,
    random: np.random.Generator,
) -> dict[str, Floats]:
    """Each method's confusion matrix."""
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    from vagus_tools.group.fitting import fit

    model = fit(training)
    train, test = (
        sample_groups(each, model.votes(each), group_size, averaged, random) for each in (training, held_out)
    )
    predicted = {
        name: make_pipeline(StandardScaler(), classifier).fit(train.indices, train.levels).predict(test.indices)
        for name, classifier in _classifiers().items()
    }
    at_rest, under_load = model.mean_votes(training)
    predicted[OURS] = np.rint(3 * ((test.votes - at_rest) / max(under_load - at_rest, 1e-3)).clip(0, 1)).astype(int)
    cells = {name: np.bincount(LEVELS * test.levels + each, minlength=LEVELS**2) for name, each in predicted.items()}
    return {name: each.reshape(LEVELS, LEVELS).astype(float) for name, each in cells.items()}


def _classifiers() -> dict[str, Any]:
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.multiclass import OutputCodeClassifier
    from sklearn.svm import SVC
    from sklearn.tree import DecisionTreeClassifier

    return {
        "Decision tree": DecisionTreeClassifier(random_state=0),
        "Random forest": RandomForestClassifier(50, random_state=0),
        "Error-correcting-code SVM": OutputCodeClassifier(SVC(), code_size=4, random_state=0),
    }


def sample_groups(
    subjects: Sequence[Subject], votes: Floats, group_size: int, averaged: int, random: np.random.Generator
) -> GroupSamples:
    """Random groups at each level. An input is the mean of `averaged` of them at one step."""
    sums = np.array([each.sums for each in subjects])
    levels = np.repeat(np.arange(LEVELS), DRAWS)
    found, means = [], []
    for level in levels:
        who = random.random((averaged, len(subjects))).argsort(axis=1)[:, :group_size]
        loads = (np.arange(group_size) < group_size // 3 * level).astype(int)
        found.append(indices(sums[who, loads].sum(axis=1)).mean(axis=0))
        cast = votes[who, loads]
        means.append((np.nansum(cast, axis=1) / np.isfinite(cast).sum(axis=1).clip(1)).mean(axis=0))
    return GroupSamples(np.repeat(levels, len(STEPS)), np.concatenate(found), np.concatenate(means))


def indices(sums: Floats) -> Floats:
    """The group message's five indices, for many plots at once. One that is not known is 0."""
    count, across, across_squares, along, along_squares = np.moveaxis(sums, -1, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        sd1, sd2 = (
            np.sqrt((squares - total**2 / count) / (2 * (count - 1))) / 1000
            for total, squares in ((across, across_squares), (along, along_squares))
        )
        found = np.stack([(along - across) / (2000 * count), sd1, sd2, np.pi * sd1 * sd2, sd2 / sd1], axis=-1)
    return np.where(np.isfinite(found), found, 0)


def macro_f1(confusion: Floats) -> float:
    return float(np.mean(2 * np.diag(confusion) / (confusion.sum(axis=0) + confusion.sum(axis=1))))
