"""Compact stores for what a long recording gives."""

from array import array
from collections.abc import Iterable
from math import nan
from typing import Generic, TypeVar

import numpy as np

from vagus.arrays import Floats

T = TypeVar("T")


class Columns:
    """Rows of numbers, with NaN for `None`. Add them all before reading any."""

    def __init__(self, *names: str) -> None:
        self._names = names
        self._values = array("d")

    def add(self, row: Iterable[float | None]) -> None:
        self._values.extend([nan if value is None else value for value in row])

    def __len__(self) -> int:
        return len(self._values) // len(self._names)

    def __getitem__(self, name: str) -> Floats:
        return np.frombuffer(self._values)[self._names.index(name) :: len(self._names)]

    def has(self, name: str) -> bool:
        return bool(np.isfinite(self[name]).any())

    def between(self, name: str, start_s: float, end_s: float) -> Floats:
        """The known values of the rows whose `t` is after the start, up to the end."""
        times, values = self["t"], self[name]
        return values[(times > start_s) & (times <= end_s) & np.isfinite(values)]


class Decimator(Generic[T]):
    """An evenly spaced sample of at most `max_count` items, from a stream of unknown length."""

    def __init__(self, max_count: int) -> None:
        self.kept: list[T] = []
        self._max_count, self._every, self._seen = max_count, 1, 0

    def add(self, item: T) -> None:
        if self._seen % self._every == 0:
            self.kept.append(item)
            if len(self.kept) > self._max_count:
                self.kept, self._every = self.kept[::2], self._every * 2
        self._seen += 1
