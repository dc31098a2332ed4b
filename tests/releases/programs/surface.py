"""Prints, as JSON, the commands and the Python API of whichever vagus it finds, and the files that those came from.

`offers` are things that a program may rely on. `demands` are, for each command or callable, what it must be given.
"""

import argparse
import dataclasses
import inspect
import json
import runpy
import sys
from contextlib import suppress
from importlib.resources import files
from unittest.mock import patch

import vagus

offers, demands = [], {}


class ParserReadyError(Exception):
    """Carries the finished parser out of the command line, before a command can run."""


def parser_for(*words):
    def intercept(parser, *_):
        raise ParserReadyError(parser)

    with patch("sys.argv", ["vagus", *words]), patch("argparse.ArgumentParser.parse_known_args", intercept):
        try:
            runpy.run_module("vagus", run_name="__main__")
        except ParserReadyError as ready:
            return ready.args[0]


def subcommands(parser):
    groups = [action.choices for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    return {name: each for group in groups for name, each in group.items()}


def counts(nargs):
    """How many values it takes, where 2 stands for several."""
    return {None: [1], "?": [0, 1], "*": [0, 1, 2], "+": [1, 2]}.get(nargs, [nargs])


def describe_command(name, parser):
    offers.append(name)
    demands[name] = []
    positionals = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            continue
        for flag in action.option_strings or [f"argument {positionals.index(action) + 1}"]:
            offers.extend(f"{name} {flag} takes {count} values" for count in counts(action.nargs))
            offers.extend(f"{name} {flag} {choice}" for choice in action.choices or ())
            if isinstance(action, argparse._AppendAction):
                offers.append(f"{name} {flag} can be repeated")
            if action.required:
                demands[name].append(flag)
            if action.choices:
                demands[name].append(f"one of a list for {flag}")


def describe_tree(name, parser):
    describe_command(name, parser)
    for word, each in subcommands(parser).items():
        describe_tree(f"{name} {word}", each)


def describe_callable(name, function):
    with suppress(ValueError):  # An exception has no signature.
        parameters = inspect.signature(function).parameters.values()
        demands[name] = [each.name for each in parameters if each.default is each.empty]
        for place, each in enumerate(parameters):
            if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
                offers.append(f"{name} takes {each.name} in place {place}")
            if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD):
                offers.append(f"{name} takes {each.name} by name")
            if each.default is not each.empty:
                default = float(each.default) if type(each.default) is int else each.default
                offers.append(f"{name} has {each.name}={default!r}")


def describe_class(name, kind):
    public = {getattr(vagus, each): each for each in vagus.__all__} | {Exception: "Exception"}
    offers.extend(f"{name} is a {public[base]}" for base in kind.__mro__ if base in public)
    if dataclasses.is_dataclass(kind):
        offers.extend(f"{name} has the field {each.name}" for each in dataclasses.fields(kind))
    if isinstance(getattr(kind, "type", None), str):
        offers.append(f"{name}.type is {kind.type}")
    for attribute, value in inspect.getmembers(kind):
        if not attribute.startswith("_"):
            offers.append(f"{name}.{attribute}")
            if inspect.isfunction(value):
                describe_callable(f"{name}.{attribute}()", value)


describe_command("vagus", parser_for())
for command in subcommands(parser_for()):  # A command gets its flags only when it is asked for.
    describe_tree(f"vagus {command}", subcommands(parser_for(command))[command])
for each in vagus.__all__:
    offers.append(f"vagus.{each}")
    describe_callable(f"vagus.{each}()", value := getattr(vagus, each))
    if inspect.isclass(value):
        describe_class(f"vagus.{each}", value)

models = str(files("vagus_models") / "__init__.py")
loaded = [module.__file__ for name, module in sys.modules.items() if name.startswith("vagus")]
json.dump({"offers": offers, "demands": demands, "files": [models, *loaded]}, sys.stdout)
