"""Picks one of several signals, with hysteresis."""

from collections.abc import Mapping
from typing import Generic, TypeVar

T = TypeVar("T")
BETTER_FOR_S = 10
FAILED_FOR_S = 2


class HysteresisSelector(Generic[T]):
    """A choice of signal. One that works gives way only to one that is better by `margin` for `BETTER_FOR_S`."""

    def __init__(self, first: T, margin: float) -> None:
        self.chosen = first
        self._margin = margin
        self._better_s: dict[T, int] = {}
        self._failed_s = 0

    def update(self, scores: Mapping[T, float], *, tolerate_failure: bool = False) -> bool:
        """Takes one second's scores, 0 for a signal that has failed. Says whether the choice has changed."""
        mine = scores[self.chosen]
        for option, score in scores.items():
            self._better_s[option] = self._better_s.get(option, 0) + 1 if score > mine + self._margin else 0
        self._failed_s = 0 if mine else self._failed_s + 1
        best = max(scores, key=lambda option: scores[option])
        failed = self._failed_s >= FAILED_FOR_S and not tolerate_failure
        if not scores[best] or not (failed or self._better_s[best] >= BETTER_FOR_S):
            return False
        self.chosen, self._failed_s = best, 0
        self._better_s.clear()
        return True
