"""Runs the interpreted source with every arithmetic result checked against MicroPython's small integers."""

import ast
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import vagus_core
from support.ecg import Run, ecg

FULL_SCALE = 2**24


def small(value):
    assert not isinstance(value, float)
    assert not isinstance(value, int) or -(2**30) <= value < 2**30
    return value


class CheckArithmetic(ast.NodeTransformer):
    def visit_BinOp(self, node):
        return ast.Call(ast.Name("small", ast.Load()), [self.generic_visit(node)], [])

    def visit_AugAssign(self, node):
        value = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign([node.target], self.visit(ast.BinOp(value, node.op, node.value)))


@pytest.fixture
def checked_detector(monkeypatch):
    for name in ("beats", "detector", "ecg_filter", "ecg_templates", "ecg_trellis", "ecg"):
        path = Path(vagus_core.__file__).with_name(f"{name}.py")
        tree = ast.fix_missing_locations(CheckArithmetic().visit(ast.parse(path.read_text())))
        module = types.ModuleType(f"vagus_core.{name}")
        module.small = small
        monkeypatch.setitem(sys.modules, module.__name__, module)
        monkeypatch.setattr(vagus_core, name, module)
        exec(compile(tree, path, "exec"), module.__dict__)
    return module.EcgDetector


@pytest.mark.parametrize("rate", [100, 250, 1062.4, 2000])
def test_full_scale_input_never_overflows_and_compiling_changes_nothing(checked_detector, rate):
    t = np.arange(int(3 * rate)) / rate
    heart = ecg(8, rate)[0]
    squares = [np.sign(np.sin(2 * np.pi * hz * t[: len(t) // 2] + 1)) for hz in (2, 8, 13, 17, 21, 45)]
    noise = np.random.default_rng(0).uniform(-1, 1, len(t))
    parts = [1.6 * heart - 0.6, *squares, heart / 2**20, noise, 4 * heart - 1, t * 0 - 1, t * 0 + 1, -heart]
    counts = FULL_SCALE * np.clip(np.concatenate(parts), -1, 1)
    checked = Run(rate, checked_detector(round(rate * 1000))).feed(counts)
    compiled = Run(rate).feed(counts)
    assert len(checked.beats) > 20
    assert (checked.beats, checked.conditions) == (compiled.beats, compiled.conditions)


def test_the_clock_never_overflows(checked_detector):
    signal, truth = ecg(10, 100)
    counts = np.r_[1000 * signal, np.zeros(1100 * 100), 1000 * signal]
    assert len(Run(100, checked_detector(100_000)).feed(counts).beats) == 2 * len(truth)
