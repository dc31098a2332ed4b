"""The parts of a recording that are reported apart. Unlike in training, a label may be any text."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from vagus.commands.phases import with_start
from vagus.messages import Marker
from vagus_tools.dataset import Phase, phase_rows


def find_phase_file(recording: Path) -> Path | None:
    """`NAME.phases.csv`, for `NAME.edf` or `NAME.rr.txt`."""
    names = recording.stem, recording.stem.removesuffix(".rr")
    return next((path for name in names if (path := recording.parent / f"{name}.phases.csv").is_file()), None)


def read_phases(path: Path) -> list[Phase]:
    phases = []
    for phase, row in phase_rows(path):
        task = row.cells.get("task")
        phases.append(replace(phase, label=f"{phase.label}: {task}") if task and task != phase.label else phase)
    return sorted(phases, key=lambda phase: phase.start_s)


def from_marks(marks: Sequence[Marker], duration_s: float) -> list[Phase]:
    """Each runs from a mark to the next."""
    marks = with_start(marks)
    ends = [*(min(mark.t, duration_s) for mark in marks[1:]), duration_s]
    return [Phase(mark.t, end, mark.label) for mark, end in zip(marks, ends, strict=False) if mark.t < end]
