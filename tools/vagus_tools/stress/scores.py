"""The figure that model selection compares, and the uncertainty of a difference in it."""

from dataclasses import dataclass

import numpy as np

from vagus.arrays import Floats
from vagus_tools.stress.samples import CONFUSER_WEIGHT, Samples
from vagus_tools.stress.trials import REST, STRESS


@dataclass(frozen=True, eq=False)
class Score:
    """A balanced Brier score on held-out people: 0 is perfect, and a constant 0.5 gets 0.25. NaN if none was judged."""

    brier: float
    influence: Floats  # Each person's signed part in its standard error.

    def error_of_difference(self, other: "Score") -> float:
        """The paired standard error. How much a heart responds varies far more than the models do, and it cancels."""
        return float(np.linalg.norm(self.influence - other.influence))


def brier_score(samples: Samples, stress: Floats) -> Score:
    """The mean squared error of the probability. Accuracy jumps at its threshold, and choices by it are less stable.

    Rest and stress weigh the same, as do the sets with tasks, and the people within a set. A confuser's false
    positives count towards the error at rest, with `CONFUSER_WEIGHT` against 1 for all the sets with tasks.
    """
    judged, squares = ~np.isnan(stress), np.nan_to_num(stress - samples.labels) ** 2
    errors: dict[tuple[int, int], Floats] = {}  # By set and label: each person's, or NaN.
    for each in np.unique(samples.sets).tolist():
        for label in REST, STRESS:
            if (seconds := samples.stride_s * (judged & (samples.sets == each) & (samples.labels == label))).any():
                with np.errstate(invalid="ignore"):
                    errors[each, label] = np.bincount(samples.people, seconds * squares) / np.bincount(
                        samples.people, seconds
                    )
    confusers = set(samples.sets[samples.confusers].tolist())
    tasks = [sum(key[0] not in confusers and key[1] == label for key in errors) for label in (REST, STRESS)]
    if not all(tasks):
        return Score(np.nan, np.array([np.nan]))
    shares = {key: CONFUSER_WEIGHT if key[0] in confusers else 1 / tasks[key[1]] for key in errors}
    totals = [2 * sum(share for key, share in shares.items() if key[1] == label) for label in (REST, STRESS)]
    brier, influence = 0.0, np.zeros(samples.people.max() + 1)
    for key, by_person in errors.items():
        share, mean, count = shares[key] / totals[key[1]], np.nanmean(by_person), np.isfinite(by_person).sum()
        brier += share * mean
        # Summed for each person first: one whose rest is called stress tends to have their stress found.
        influence += share * np.nan_to_num(by_person - mean) / np.sqrt(count * max(count - 1, 1))
    return Score(float(brier), influence)
