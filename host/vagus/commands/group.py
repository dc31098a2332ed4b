"""`vagus group`: several recordings as one group, all started together."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path
from statistics import median

from vagus.analysis.group.aggregator import MIN_PEOPLE, aggregate
from vagus.commands.options import add_file_flags, add_format_flag, analysis_settings, open_file
from vagus.commands.phases import PhaseTable, merge_marks
from vagus.commands.spreadsheet import write_csv
from vagus.commands.tally import Tally
from vagus.descriptions import GROUP_MEASURES
from vagus.errors import VagusError
from vagus.messages import Group, Marker
from vagus.model_files import load_share
from vagus.text import printable
from vagus.wiring import build_pipeline, play


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="one for each person, as for 'analyze'")
    add_file_flags(parser)
    add_format_flag(parser)


def run(options: Namespace) -> None:
    settings = analysis_settings(options)
    if len(options.files) < MIN_PEOPLE:
        raise VagusError(f"a group needs at least {MIN_PEOPLE} people: give a file for each, or use 'vagus analyze'")
    people, marks, tallies = [], list[Marker](), dict[Path, Tally]()
    for path in options.files:
        recording = open_file(path, options)
        marks += recording.marks
        tallies[path] = tally = Tally(recording.channels, settings.calibration_s)
        try:
            people.append(tally.watch(play(recording, build_pipeline(recording.channels, settings))))
        except VagusError as error:
            raise VagusError(f"{path}: {error}") from None
    groups = aggregate(people, load_share(settings.model))
    if options.format == "jsonl":
        sys.stdout.writelines(json.dumps(group.to_dict()) + "\n" for group in groups)
    elif options.format == "csv":
        write_csv(Group, groups)
    else:
        print(*_summary(list(groups), merge_marks(marks)), sep="\n")
        for path, tally in tallies.items():
            if not tally.judged:
                print(f"\n{printable(path.name, '')} was not judged: {tally.why_not_judged()}")
                for note in tally.notes():
                    print(note)


def _summary(groups: list[Group], marks: list[Marker]) -> Iterable[str]:
    if not groups:
        yield f"There were never {MIN_PEOPLE} people with signal at once. Check each file with 'vagus analyze'."
        return
    yield f"{len(groups)} steps, from {groups[0].t:g} s to {groups[-1].t:g} s\n"
    yield f"{'':12}{'median':>7}{'':6}least to most"
    for measure in GROUP_MEASURES:
        if values := [value for group in groups if (value := getattr(group, measure.name)) is not None]:
            low, middle, high = (format(pick(values), measure.format_spec) for pick in (min, median, max))
            yield f"{measure.label:<11} {middle:>7} {measure.unit:<4} {low} to {high}"
    phases = PhaseTable(marks, groups[-1].t, GROUP_MEASURES)
    for group in groups:
        phases.add(group.t, (getattr(group, measure.name) for measure in GROUP_MEASURES))
    yield from phases.lines()
    if all(group.judged < MIN_PEOPLE for group in groups):
        yield f"\nLoad was not judged: that needs {MIN_PEOPLE} people with a verdict at the same time."
