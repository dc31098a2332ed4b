"""The flags that choose what `vagus train` and `vagus evaluate state` fit."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from vagus.chunks import KINDS, parse_kinds
from vagus.errors import VagusError
from vagus_tools.stress.recipes import RECIPE_SETS
from vagus_tools.stress.sets import DataSet
from vagus_tools.stress.trials import Trial, load_trials


def add_model_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--use", metavar="SIGNALS", help=f"read only these of {', '.join(KINDS)}, with commas between")
    parser.add_argument("--recipes", choices=RECIPE_SETS, default="vagus", help="thesis: the networks of Yamamoto 2023")


def chosen_trials(sets: Sequence[DataSet], options: Namespace) -> list[Trial]:
    trials = load_trials(sets, options.cache, parse_kinds(None if options.use is None else options.use.split(",")))
    if options.use is not None and not trials:
        raise VagusError(f"no recording has a heart signal or EEG among {options.use}: name more signals in --use")
    return trials
