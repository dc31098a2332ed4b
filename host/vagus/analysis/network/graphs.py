"""Measures of binary, undirected graphs. Each function takes a whole stack, as (graphs, nodes, nodes)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Graphs = NDArray[np.bool_]

PERCENTS = np.arange(10, 31)
REWIRED = 100  # For each threshold. Sparse graphs have so few triangles that gamma is unsteady with fewer.
SWAPS_PER_EDGE = 5
SEED = 0


class GraphMetrics(NamedTuple):
    """The clustering and path length of a network, and each against rewired graphs."""

    clustering: float | None = None
    path_length: float | None = None
    gamma: float | None = None
    lambda_: float | None = None
    small_worldness: float | None = None


def measure(weights: NDArray[np.float64], seed: int = SEED) -> GraphMetrics:
    """The means over the thresholded graphs of a symmetric matrix."""
    graphs = thresholded(weights)
    random, _ = rewired(np.repeat(graphs, REWIRED, axis=0), seed)
    own_c, own_l = clustering(graphs), path_length(graphs)
    random_c, random_l = (each(random).reshape(-1, REWIRED).mean(1) for each in (clustering, path_length))
    plain = float(own_c.mean()), float(own_l.mean())
    defined = random_c > 0  # The sparsest graphs of few nodes may allow no triangle.
    if not defined.any():
        return GraphMetrics(*plain)
    gamma, lambda_ = own_c[defined] / random_c[defined], own_l[defined] / random_l[defined]
    return GraphMetrics(*plain, float(gamma.mean()), float(lambda_.mean()), float((gamma / lambda_).mean()))


def thresholded(weights: NDArray[np.float64]) -> Graphs:
    """A graph of the strongest pairs for each of `PERCENTS`. Of equal pairs, the earlier comes first."""
    rows, columns = np.triu_indices(len(weights), 1)
    order = np.argsort(-weights[rows, columns], kind="stable")
    rank = np.full(weights.shape, len(order))
    rank[rows[order], columns[order]] = rank[columns[order], rows[order]] = np.arange(len(order))
    edges = (PERCENTS * len(order) + 50) // 100
    return np.asarray(rank < edges[:, None, None])


def clustering(graphs: Graphs) -> NDArray[np.float64]:
    """The mean over all nodes. One with fewer than two neighbours counts as 0."""
    links = graphs.astype(np.float32)  # Exact for these counts, and multiplied much faster than integers.
    degrees = links.sum(-1, dtype=np.float64)
    closed = (links @ links * links).sum(-1)
    return np.asarray((closed / np.maximum(degrees * (degrees - 1), 1)).mean(-1))


def path_length(graphs: Graphs) -> NDArray[np.float64]:
    """The mean shortest path over the pairs that have one. Each graph needs an edge."""
    links = graphs.astype(np.float32)
    reached = graphs | np.eye(graphs.shape[-1], dtype=bool)
    front, steps = graphs, 1
    total, pairs = np.zeros(len(graphs)), np.zeros(len(graphs))
    while (found := front.sum((1, 2))).any():
        total += steps * found
        pairs += found
        front = (front.astype(np.float32) @ links > 0) & ~reached
        reached |= front
        steps += 1
    return total / pairs


def rewired(graphs: Graphs, seed: int) -> tuple[Graphs, int]:
    """Random graphs with the same degree at each node, and the swaps that it took. Each graph needs an edge.

    At each step, every graph tries to turn two edges a-b and c-d into a-d and c-b. A try that would make a loop or a
    double edge is spent and not repeated, which makes all graphs with those degrees equally likely in the long run.
    """
    count, nodes, _ = graphs.shape
    owner, *pair = np.nonzero(np.triu(graphs))
    ends = np.stack(pair, axis=1).ravel()  # The other end of `ends[i]` is `ends[i ^ 1]`.
    sizes = 2 * np.bincount(owner, minlength=count)
    firsts, origins = np.cumsum(sizes) - sizes, np.arange(count) * nodes * nodes
    loops = np.eye(nodes, dtype=bool)
    taken = (graphs | loops).ravel()
    generator = np.random.default_rng(seed)
    swaps = 0
    for _ in range(sizes.max() // 2):
        for picks in firsts + (generator.random((SWAPS_PER_EDGE, 2, count)) * sizes).astype(np.intp):
            near, far = ends[picks], ends[picks ^ 1]  # (a, c) and (b, d)
            blocked = taken[origins + near * nodes + far[::-1]]
            free = np.flatnonzero(~(blocked[0] | blocked[1]))
            near, far, origin = near.take(free, 1), far.take(free, 1), origins[free]
            row, column = origin + near * nodes, origin + near
            taken[row + far] = taken[column + far * nodes] = False
            far = far[::-1]
            taken[row + far] = taken[column + far * nodes] = True
            ends[picks.take(free, 1) ^ 1] = far
            swaps += len(free)
    return taken.reshape(graphs.shape) & ~loops, swaps
