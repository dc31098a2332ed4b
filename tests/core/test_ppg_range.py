"""Runs the PPG source with every arithmetic result checked against the range of a 32-bit MicroPython's small ints."""

import ast
import importlib.util
import sys
from array import array

import numpy as np
import pytest

from support import ROOT
from support.ppg import beat_times, pulse_wave

FULL = 1 << 24


def checked(value):
    assert -(1 << 30) <= value < 1 << 30 if isinstance(value, int) else not isinstance(value, float)
    return value


class CheckArithmetic(ast.NodeTransformer):
    def visit_BinOp(self, node):
        return ast.Call(ast.Name("checked", ast.Load()), [self.generic_visit(node)], [])

    def visit_AugAssign(self, node):
        before = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign([node.target], self.visit_BinOp(ast.BinOp(before, node.op, node.value)))


@pytest.fixture
def checked_detector(monkeypatch):
    """`PpgDetector`, from a checked copy of the package."""
    folder = ROOT / "shared" / "vagus_core"

    def load(name, file):
        module = importlib.util.module_from_spec(importlib.util.spec_from_loader(name, None))
        module.checked = checked
        monkeypatch.setitem(sys.modules, name, module)
        tree = ast.fix_missing_locations(CheckArithmetic().visit(ast.parse((folder / file).read_text())))
        exec(compile(tree, file, "exec"), vars(module))
        return module

    package = load("vagus_core", "__init__.py")
    names = "beats detector fixed_point apg ppg_filter apg_waves ppg_template ppg_picker ppg_quality ppg_premature ppg"
    for name in names.split():
        setattr(package, name, load(f"vagus_core.{name}", f"{name}.py"))
    return package.ppg.PpgDetector


@pytest.mark.parametrize("rate_hz", [25, 125, 1000])
def test_full_scale_input_overflows_nothing(checked_detector, rate_hz):
    t = np.arange(4 * rate_hz) / rate_hz
    pulses = pulse_wave(beat_times(8), 8, rate_hz)
    random = np.random.default_rng(0)
    parts = [
        2 * FULL * pulses / pulses.max() - FULL,
        10 * pulses,
        random.choice([-FULL, FULL], len(t)),
        np.zeros(len(t)),
        *(FULL * np.sign(np.sin(2 * np.pi * hertz * t)) for hertz in (1, 12)),
        *(FULL * np.sin(2 * np.pi * hertz * t) for hertz in (0.5, 4, 12)),
        FULL * (2 * (t % 1) - 1),
        20 * pulses,
    ]
    samples = array("i", np.concatenate(parts).astype(int).tolist())
    detector, start, beats = checked_detector(rate_hz * 1000), 0, 0
    while start < len(samples):
        start = detector.feed(samples, start, len(samples))
        while detector.beats.take():
            beats += 1
    assert beats > 12
