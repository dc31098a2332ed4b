"""The 25 HLAC masks: up to three distinct points of a 3 x 3 square, with its centre, apart from translations."""

from itertools import combinations, product

import numpy as np

from vagus.arrays import Floats

Point = tuple[int, int]
_SQUARE: list[Point] = list(product((-1, 0, 1), (-1, 0, 1)))


def _masks() -> tuple[tuple[Point, ...], ...]:
    shapes: dict[tuple[Point, ...], tuple[Point, ...]] = {}
    for order in range(3):
        for others in combinations([point for point in _SQUARE if point != (0, 0)], order):
            points = sorted([(0, 0), *others])
            shape = tuple((row - points[0][0], column - points[0][1]) for row, column in points)
            shapes.setdefault(shape, ((0, 0), *others))
    return tuple(shapes.values())


MASKS = _masks()
ORDERS = np.array([len(mask) - 1 for mask in MASKS])
_ONES = len(_SQUARE)  # A plane of ones stands in for the points that a mask lacks.
_FIRST, _SECOND = np.array([[*map(_SQUARE.index, mask[1:]), _ONES, _ONES][:2] for mask in MASKS]).T


def autocorrelations(image: Floats) -> Floats:
    """The product of the pixels under each mask, summed along each row: (rows - 2, 25). Edge pixels are no centres."""
    rows, columns = image.shape
    planes = np.ones((rows - 2, _ONES + 1, columns - 2))
    for plane, (row, column) in enumerate(_SQUARE):
        planes[:, plane] = image[1 + row : rows - 1 + row, 1 + column : columns - 1 + column]
    sums: Floats = (planes * image[1:-1, None, 1:-1]) @ planes.transpose(0, 2, 1)
    return sums[:, _FIRST, _SECOND]
