"""Scalp maps, coherence graphs and measures over epochs."""

import re
from collections.abc import Mapping
from math import ceil, cos, radians, sin
from statistics import fmean
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from vagus_tools.study.design import ALL
from vagus_tools.study.epochs import MEASURES, SHARE, Epoch, Study
from vagus_tools.study.findings import MeasureResults, cell_name, series, slopes

DENSITY = 0.2  # The middle of the 21 thresholds.
COLUMNS = 3
ROWS = {"FP": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0, "CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4}
OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
RING = 0.8  # The circle through Fpz, T7 and Oz, on a head of radius 1.


def position(electrode: str) -> tuple[float, float] | None:
    """A 10-10 site seen from above, with the nose towards +y."""
    match = re.fullmatch(r"([A-Z]+?)(Z|10|[1-9])", OLD_NAMES.get(electrode, electrode).upper())
    if not match or match[1] not in ROWS:
        return None
    row, number = ROWS[match[1]], 0 if match[2] == "Z" else int(match[2])
    out = min(number, 1) if abs(row) == 4 else ceil(number / 2) / 4
    x, y = cos(radians(18 * row)), sin(radians(18 * row))
    return RING * out * x * (-1 if number % 2 else 1), RING * (row / 4 + out * (y - row / 4))


def scalp_maps(study: Study, findings: Mapping[str, MeasureResults]) -> Figure | None:
    places = _places(study)
    maps: dict[tuple[str, str], dict[str, float]] = {cell: {} for cell in study.cells()}
    for name in places:
        for cell, people in findings[SHARE + name].means.items():
            maps[cell][name] = fmean(people.values())
    if not places:
        return None
    every = [value for values in maps.values() for value in values.values()]
    colours = ScalarMappable(Normalize(min(every), max(every)), "YlOrRd")
    figure, heads = _heads(study, colours, "Relative alpha 1 power")
    x, y = np.meshgrid(*[np.linspace(-1, 1, 64)] * 2)
    for cell, values in maps.items():
        if values:
            # Inverse-distance weights never leave the measured range, as a spline would between sparse electrodes.
            weights = np.array(
                [((x - places[name][0]) ** 2 + (y - places[name][1]) ** 2 + 0.01) ** -2 for name in values]
            )
            field = np.tensordot(list(values.values()), weights, 1) / weights.sum(axis=0)
            picture = heads[cell].imshow(colours.to_rgba(field), extent=(-1, 1, -1, 1), origin="lower")
            picture.set_clip_path(Circle((0, 0), 1, transform=heads[cell].transData))
    return figure


def coherence_graphs(study: Study) -> Figure | None:
    places, graphs = _places(study), {}
    for cell, people in study.cells().items():
        pairs = {pair: value for pair, value in _mean_pairs(people).items() if set(pair) <= set(places)}
        graphs[cell] = sorted(pairs.items(), key=lambda item: item[1])[-ceil(DENSITY * len(pairs)) :]
    every = [value for edges in graphs.values() for _, value in edges]
    if not every:
        return None
    colours = ScalarMappable(Normalize(min(every), max(every)), "viridis_r")
    figure, heads = _heads(study, colours, "Coherence")
    for cell, edges in graphs.items():
        lines = [[places[name] for name in pair] for pair, _ in edges]
        shades = colours.to_rgba(np.array([value for _, value in edges]))
        heads[cell].add_collection(LineCollection(lines, colors=shades, linewidths=1.8))
    return figure


def over_epochs(study: Study, measure: str) -> Figure:
    """A panel for each condition, and a colour for each group."""
    cells = series(study, measure)
    columns = min(len(study.conditions), 2 * COLUMNS)
    rows = ceil(len(study.conditions) / columns)
    figure = Figure(figsize=(9, 0.4 + 2.2 * rows), layout="constrained")
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes in panels[len(study.conditions) :]:
        axes.remove()
    for axes, condition in zip(panels, study.conditions, strict=False):
        last = 1
        for index, group in enumerate(study.groups):
            if people := cells.get((group, condition)):
                shift = 0.3 * ((index + 0.5) / len(study.groups) - 0.5)
                last = max(last, _course(axes, people, f"C{index}", shift))
        axes.set(title="" if condition == ALL else fill(condition, 100 // columns), xlabel="Epoch")
        axes.set_xlim(0.5, last + 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    panels[0].set_ylabel(MEASURES[measure])
    if len(study.groups) > 1:
        marks = [Line2D([], [], color=f"C{index}", marker="o", ls="") for index in range(len(study.groups))]
        names = [fill(group, 40) for group in study.groups]
        figure.legend(marks, names, loc="outside upper center", ncols=COLUMNS, frameon=False)
    return figure


def _course(axes: Axes, people: dict[str, dict[int, float]], colour: str, shift: float) -> int:
    """Draws one cell, and returns its last epoch."""
    numbers = sorted({number for each in people.values() for number in each})
    values = [[each[number] for each in people.values() if number in each] for number in numbers]
    errors = [np.std(each, ddof=1) / len(each) ** 0.5 if len(each) > 1 else np.nan for each in values]
    x, means = np.array(numbers) + shift, [fmean(each) for each in values]
    axes.errorbar(x, means, errors, fmt="o", color=colour, markersize=4)
    if rates := slopes(people):
        counts = [len(each) for each in values]
        line = np.average(means, weights=counts) + fmean(rates) * (x - np.average(x, weights=counts))
        axes.plot(x, line, "--", color=colour, linewidth=1)
    return numbers[-1]


def _places(study: Study) -> dict[str, tuple[float, float]]:
    return {name: place for name in study.electrodes() if (place := position(name))}


def _mean_pairs(people: Mapping[str, list[Epoch]]) -> dict[tuple[str, str], float]:
    values: dict[tuple[str, str], list[float]] = {}
    for epochs in people.values():
        for pair in dict.fromkeys(pair for epoch in epochs for pair in epoch.pairs):
            values.setdefault(pair, []).append(fmean(epoch.pairs[pair] for epoch in epochs if pair in epoch.pairs))
    return {pair: fmean(each) for pair, each in values.items()}


def _heads(study: Study, colours: ScalarMappable, label: str) -> tuple[Figure, dict[tuple[str, str], Axes]]:
    cells, places = study.cells(), _places(study)
    columns = min(len(study.conditions) if len(study.conditions) > 1 else len(cells), COLUMNS)
    rows = ceil(len(cells) / columns)
    figure = Figure(figsize=(2.8 * columns + 1, 3 * rows), layout="constrained")
    heads = {cell: figure.add_subplot(rows, columns, index + 1) for index, cell in enumerate(cells)}
    for cell, axes in heads.items():
        axes.add_patch(Circle((0, 0), 1, fill=False, zorder=3))
        axes.plot([-0.12, 0, 0.12], [0.99, 1.12, 0.99], color="black", linewidth=1)
        for name, (x, y) in places.items():
            box = {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.8, "linewidth": 0}
            axes.text(x, y, name, ha="center", va="center", size=7, bbox=box)
        axes.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.15), aspect="equal")
        axes.set_title(fill(f"{cell_name(cell)} (n={len(cells[cell])})", 38), size=9)
        axes.set_axis_off()
    figure.colorbar(colours, ax=list(heads.values()), label=label, shrink=0.8 / rows)
    return figure, heads
