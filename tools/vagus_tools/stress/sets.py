"""The folders named on the command line, as sets of recordings with their sources."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from typing import Literal

from vagus.errors import VagusError
from vagus_tools.dataset import (
    ENDINGS,
    Phase,
    files_in,
    has_labels,
    labelled_recordings,
    phase_file,
    phase_rows,
    stated_source,
)

StudyProtocol = Literal["tasks", "rest", "day", "exercise"]  # `rest` and `day` are the confusers: they hold no stress.
MIRROR = ", as a mirror states it"
UNLICENSED = ("bami", "dasps", "kubios", "marsh", "troika")  # A folder of sets never stands for these.
DAY_LABELS = ("still", "rest")
DAY_SPAN_S = (3600, 5 * 3600)  # The first hour lets the baseline settle, and the end keeps training quick.


@dataclass(frozen=True)
class Provenance:
    """The source, licence and protocol of a data set."""

    source: str
    protocol: StudyProtocol = "tasks"
    cohort: str | None = None  # Another set with the same people.
    labels: tuple[str, ...] = ()  # With no tasks: the phases that count. All of a recording does if it has none.
    name_ends_at: str = "."  # A person's name, within a file's.


GUDB = "Howell and Porr 2018, University of Glasgow; CC BY 3.0"
PUBLIC_DATASETS = {
    "eegmat": Provenance(f"Zyma et al. 2019, PhysioNet; ODC-By{MIRROR}"),
    "gudb": Provenance(GUDB),
    "maus": Provenance(f"Beh, Wu and Wu 2021; CC BY 4.0{MIRROR}"),
    "wearable-stress": Provenance(f"Hongn et al. 2025, PhysioNet; ODC-By{MIRROR}"),
    "stress-predict": Provenance("Iqbal et al. 2022; MIT"),
    "fantasia": Provenance(f"Iyengar et al. 1996, PhysioNet; ODC-By{MIRROR}", "rest"),
    "cycling": Provenance(f"Hongn et al. 2025, PhysioNet; ODC-By{MIRROR}", "exercise", "wearable-stress"),
    "gudb-moving": Provenance(GUDB, "exercise", "gudb", labels=("moving",), name_ends_at="-"),
    "meditation": Provenance("Peng et al. 1999, PhysioNet; licence not confirmed", "rest", labels=("rest", "slow")),
    "mmash": Provenance(f"Rossi et al. 2020, PhysioNet; ODbL{MIRROR}", "day", labels=DAY_LABELS),
}


@dataclass(frozen=True)
class DataSet:
    """One folder of recordings, each with its labelled phases."""

    name: str
    provenance: Provenance
    recordings: Sequence[tuple[Path, Sequence[Phase]]]

    @property
    def cohort(self) -> str:
        """Sets with the same people share it."""
        return self.provenance.cohort or self.name

    def person(self, path: Path) -> str:
        """A name ends at its first full stop, so `ana.monday.edf` and `ana.friday.edf` are one person."""
        return f"{self.cohort}/{path.name.split('.')[0].split(self.provenance.name_ends_at)[0]}"


def add_data_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folders",
        nargs="+",
        type=Path,
        metavar="FOLDER",
        help="recordings with phase files or marks, or a folder of sets",
    )
    parser.add_argument("--rest", action="append", default=[], type=Path, metavar="FOLDER", help="rest alone")
    parser.add_argument("--day", action="append", default=[], type=Path, metavar="FOLDER", help="ordinary days")
    parser.add_argument("--exercise", action="append", default=[], type=Path, metavar="FOLDER", help="exercise alone")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="for features (default: ~/.cache/vagus)")


def find_datasets(options: Namespace) -> list[DataSet]:
    sets = [_read(each, None) for folder in options.folders for each in _expand(folder)]
    protocols: list[StudyProtocol] = ["rest", "day", "exercise"]
    sets += [_read(folder, protocol) for protocol in protocols for folder in getattr(options, protocol, ())]
    names = [each.name for each in sets]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise VagusError(f"two folders are named {twice!r}: give each once, or rename one")
    return sorted(sets, key=lambda each: each.name)


def _expand(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise VagusError(f"{folder} is not a folder: give a folder of recordings with their phase files")
    if folder.absolute().name in PUBLIC_DATASETS or has_labels(folder):
        return [folder]
    inner = [each for each in sorted(folder.iterdir()) if each.is_dir() and each.name not in UNLICENSED]
    return [each for each in inner if each.name in PUBLIC_DATASETS or has_labels(each)] or [folder]


def _read(folder: Path, protocol: StudyProtocol | None) -> DataSet:
    name = folder.absolute().name
    provenance = PUBLIC_DATASETS.get(name) or Provenance(stated_source(folder))
    if protocol:
        provenance = replace(
            provenance, protocol=protocol, labels=DAY_LABELS if protocol == "day" else provenance.labels
        )
    if provenance.protocol == "tasks":
        return DataSet(name, provenance, labelled_recordings(folder))
    paths = files_in(folder, *ENDINGS)
    if not paths:
        raise VagusError(f"{folder} holds no recordings: they end in {' or '.join(ENDINGS)}")
    recordings = [(path, phases) for path in paths if (phases := _phases_with_no_task(path, provenance))]
    if not recordings:
        first_h, last_h = (each // 3600 for each in DAY_SPAN_S)
        when = f" from {first_h} to {last_h} hours after the start" if provenance.protocol == "day" else ""
        raise VagusError(f"no phase in {folder} counts: label some {' or '.join(provenance.labels)}{when}")
    return DataSet(name, provenance, recordings)


def _phases_with_no_task(path: Path, provenance: Provenance) -> list[Phase]:
    """Those that count are labelled `rest`, and the others `other`."""
    phases = [Phase(0, inf, "rest")]
    if provenance.labels and (table := phase_file(path)).is_file():
        phases = [
            replace(phase, label="rest" if phase.label.lower() in provenance.labels else "other")
            for phase, _ in phase_rows(table)
        ]
    if provenance.protocol == "day":
        first_s, last_s = DAY_SPAN_S
        cut = (Phase(max(each.start_s, first_s), min(each.end_s, last_s), each.label) for each in phases)
        phases = [each for each in cut if each.start_s < each.end_s and each.label == "rest"]
    return sorted(phases, key=lambda phase: phase.start_s)
