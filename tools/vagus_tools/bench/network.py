"""An epoch's graph measures beside bctpy doing the same work."""

from time import process_time
from timeit import repeat

import bct
import numpy as np
from numpy.typing import NDArray

from vagus.analysis.network import graphs

NODES = 19
SWAPS_PER_EDGE = 3  # With this, bctpy makes somewhat fewer swaps than vagus. Both counts are printed.


def scalp_weights(nodes: int, seed: int) -> NDArray[np.float64]:
    """Like coherence, these fall with the distance between electrodes."""
    generator = np.random.default_rng(seed)
    places, noise = generator.random((nodes, 2)), generator.normal(0, 0.05, (nodes, nodes))
    return np.asarray(np.exp(-np.linalg.norm(places[:, None] - places, axis=-1) + noise + noise.T))


def with_bctpy(weights: NDArray[np.float64], rewired: int = graphs.REWIRED) -> tuple[graphs.GraphMetrics, int]:
    """The measures, and the swaps made."""

    def both(graph: NDArray[np.float64]) -> tuple[float, float]:
        return bct.clustering_coef_bu(graph).mean(), bct.charpath(bct.distance_bin(graph), include_infinite=False)[0]

    random = np.random.RandomState(graphs.SEED)
    rows, swaps = [], 0
    for percent in graphs.PERCENTS:
        graph = bct.binarize(bct.threshold_proportional(weights, percent / 100))
        others, made = zip(*(bct.randmio_und(graph, SWAPS_PER_EDGE, random) for _ in range(rewired)), strict=True)
        own = np.array(both(graph))
        gamma, lambda_ = own / np.mean([both(other) for other in others], axis=0)
        rows.append((*own, gamma, lambda_, gamma / lambda_))
        swaps += sum(made)
    return graphs.GraphMetrics(*np.mean(rows, axis=0)), swaps


def main() -> None:
    weights = scalp_weights(NODES, 0)
    ours_s = min(repeat(lambda: graphs.measure(weights), timer=process_time, number=1, repeat=5))
    _, our_swaps = graphs.rewired(np.repeat(graphs.thresholded(weights), graphs.REWIRED, axis=0), graphs.SEED)
    start = process_time()
    theirs, their_swaps = with_bctpy(weights)
    theirs_s = process_time() - start
    print(f"\nAn epoch's graph measures, {NODES} electrodes, {graphs.REWIRED} rewired graphs for each threshold")
    rows = ("vagus", ours_s, our_swaps, graphs.measure(weights)), ("bctpy", theirs_s, their_swaps, theirs)
    for name, seconds, swaps, measures in rows:
        print(f"  {name:<10}{seconds * 1000:7.0f} ms, {swaps} swaps, small-worldness {measures.small_worldness:.2f}")
    print(f"  {'ratio':<10}{theirs_s / ours_s:7.1f}")
