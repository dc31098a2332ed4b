"""The classifiers of Kuroiwa, Cui and Touyama, and their inputs: the five indices of a pooled Poincaré plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.multiclass import OutputCodeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from vagus.arrays import Floats
from vagus_tools.group.subjects import Subject
from vagus_tools.group.validation import Groups


def classifiers() -> dict[str, Any]:
    found = {
        "Decision tree": DecisionTreeClassifier(random_state=0),
        "Random forest": RandomForestClassifier(50, random_state=0),
        "Error-correcting-code SVM": OutputCodeClassifier(SVC(), code_size=4, random_state=0),
    }
    return {name: make_pipeline(StandardScaler(), each) for name, each in found.items()}


def group_indices(subjects: Sequence[Subject], groups: Groups) -> Floats:
    """By group, step and index."""
    return indices(np.array([each.sums for each in subjects])[groups.members, groups.loads].sum(axis=1))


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
