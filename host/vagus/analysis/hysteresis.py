"""Picks one of several signals, with hysteresis."""

from collections.abc import Mapping
from typing import Generic, TypeVar

T = TypeVar("T")
BETTER_FOR_S = 10


class HysteresisSelector(Generic[T]):
    """One that works gives way only to one that has been better by `margin` for `BETTER_FOR_S`."""

    def __init__(self, first: T, margin: float, failed_for_s: int) -> None:
        self.chosen = first
        self._margin, self._failed_for_s = margin, failed_for_s
        self._better_s: dict[T, int] = {}
        self._failed_s = 0

    def review(self, scores: Mapping[T, float], *, patient: bool = False) -> bool:
        """Takes one second's scores, 0 for a signal that has failed. Says whether the choice has changed."""
        mine = scores[self.chosen]
        for option, score in scores.items():
            self._better_s[option] = self._better_s.get(option, 0) + 1 if score > mine + self._margin else 0
        self._failed_s = 0 if mine else self._failed_s + 1
        best = max(scores, key=lambda option: scores[option])
        failed = self._failed_s >= self._failed_for_s and not patient
        if not scores[best] or not (failed or self._better_s[best] >= BETTER_FOR_S):
            return False
        self.chosen, self._failed_s = best, 0
        self._better_s.clear()
        return True
