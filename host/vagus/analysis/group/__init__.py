"""A group's pooled Poincaré plot and its share under load, from `beat` and `state` messages alone."""

from vagus.analysis.group.aggregator import STEP_S, GroupAggregator

__all__ = ["STEP_S", "GroupAggregator"]
