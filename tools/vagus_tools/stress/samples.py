"""The labelled seconds that models are fitted and selected on, as one table, and how much each weighs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from math import ceil

import numpy as np
from numpy.typing import NDArray

from vagus.analysis.baseline.features import FEATURES
from vagus.arrays import Floats
from vagus_tools.stress.trials import REST, STRESS, Seconds, Trial

MIN_STRIDE_S = 3  # Neighbouring seconds are nearly the same.
MAX_ROWS = 60  # Of one class in one trial, evenly spaced.
MIN_CLASS_S = 20  # A person with fewer of a class weighs less than one.
CONFUSER_WEIGHT = 0.1  # Of each set with no task, against all the rest in the sets with tasks.


@dataclass(frozen=True, eq=False)
class Samples(Seconds):
    """A row for each sampled second. People, sets and cohorts are numbered in the order of their names."""

    labels: NDArray[np.int8]
    stride_s: NDArray[np.int64]  # The seconds that a row stands for.
    people: NDArray[np.int64]
    sets: NDArray[np.int64]
    cohorts: NDArray[np.int64]
    confusers: NDArray[np.bool_]  # From a set with no task.

    @classmethod
    def of(cls, trials: Sequence[Trial]) -> "Samples":
        """Exercise is left out: the context decides that, not a model."""
        trials = [trial for trial in trials if trial.set.provenance.protocol != "exercise"]
        places, seconds, strides = [], [], []
        for place, trial in enumerate(trials):
            for label in REST, STRESS:
                found = np.flatnonzero(trial.judged & ~trial.ruled_calm & (trial.labels == label))
                stride_s = max(MIN_STRIDE_S, ceil(len(found) / MAX_ROWS))
                seconds += (picked := found[::stride_s].tolist())
                places += [place] * len(picked)
                strides += [stride_s] * len(picked)
        rows = [(trials[place], second) for place, second in zip(places, seconds, strict=True)]

        def numbered(names: list[str]) -> NDArray[np.int64]:
            return np.unique(names, return_inverse=True)[1][places]

        return cls(
            features=np.array([trial.features[t] for trial, t in rows], np.float32).reshape(-1, len(FEATURES)),
            kinds=np.array([trial.kinds[t] for trial, t in rows], str),
            labels=np.array([trial.labels[t] for trial, t in rows], np.int8),
            stride_s=np.array(strides, np.int64),
            people=numbered([trial.person for trial in trials]),
            sets=numbered([trial.set.name for trial in trials]),
            cohorts=numbered([trial.set.cohort for trial in trials]),
            confusers=np.array([trial.set.provenance.protocol != "tasks" for trial, _ in rows], bool),
        )

    def where(self, rows: NDArray[np.bool_]) -> "Samples":
        return Samples(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    def without(self, people: Collection[int]) -> "Samples":
        return self.where(~np.isin(self.people, list(people)))

    def subjects(self, rows: NDArray[np.bool_], label: int) -> int:
        """How many people in sets with tasks have that label among the rows."""
        return int(np.count_nonzero(np.bincount(self.people[rows & ~self.confusers & (self.labels == label)])))

    def weights(self, rows: NDArray[np.bool_]) -> Floats:
        """Each person's rest, and each one's stress, weighs one. Confusers are scaled down, then the classes match."""
        labels, sets, confusers, stride_s = (
            each[rows] for each in (self.labels, self.sets, self.confusers, self.stride_s)
        )
        groups = 3 * self.people[rows] + np.where(confusers, 2, labels)
        weights: Floats = stride_s / np.maximum(np.bincount(groups, stride_s), MIN_CLASS_S)[groups]
        limit = CONFUSER_WEIGHT * weights[~confusers & (labels == REST)].sum()
        weights[confusers] *= np.minimum(1, limit / np.bincount(sets, weights)[sets[confusers]])
        weights[labels == STRESS] *= weights[labels == REST].sum() / weights[labels == STRESS].sum()
        return weights
