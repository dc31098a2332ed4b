"""The folders named on the command line, as sets of recordings with their sources."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Literal

from vagus.errors import VagusError
from vagus_tools.dataset import ENDINGS, Phase, files_in, has_labels, labelled_recordings, stated_source

StudyProtocol = Literal["tasks", "rest", "exercise"]
MIRROR = ", as a mirror states it"


@dataclass(frozen=True)
class Provenance:
    """The source, licence and protocol of a data set."""

    source: str
    protocol: StudyProtocol = "tasks"
    cohort: str | None = None  # Another set with the same people.


PUBLIC_DATASETS = {
    "eegmat": Provenance(f"Zyma et al. 2019, PhysioNet; ODC-By{MIRROR}"),
    "gudb": Provenance("Howell and Porr 2018, University of Glasgow; CC BY 3.0"),
    "maus": Provenance(f"Beh, Wu and Wu 2021; CC BY 4.0{MIRROR}"),
    "wearable-stress": Provenance(f"Hongn et al. 2025, PhysioNet; ODC-By{MIRROR}"),
    "stress-predict": Provenance("Iqbal et al. 2022; MIT"),
    "fantasia": Provenance(f"Iyengar et al. 1996, PhysioNet; ODC-By{MIRROR}", "rest"),
    "cycling": Provenance(f"Hongn et al. 2025, PhysioNet; ODC-By{MIRROR}", "exercise", "wearable-stress"),
}


@dataclass(frozen=True)
class DataSet:
    """One folder of recordings, each with its labelled phases."""

    name: str
    provenance: Provenance
    recordings: Sequence[tuple[Path, Sequence[Phase]]]

    def person(self, path: Path) -> str:
        """A name ends at its first full stop, so `ana.monday.edf` and `ana.friday.edf` are one person."""
        return f"{self.provenance.cohort or self.name}/{path.name.split('.')[0]}"


def add_data_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folders",
        nargs="+",
        type=Path,
        metavar="FOLDER",
        help="recordings with phase files or marks, or a folder of sets",
    )
    parser.add_argument("--rest", action="append", default=[], type=Path, metavar="FOLDER", help="rest alone")
    parser.add_argument("--exercise", action="append", default=[], type=Path, metavar="FOLDER", help="exercise alone")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="for features (default: ~/.cache/vagus)")


def find_datasets(options: Namespace) -> list[DataSet]:
    sets = [_read(each, None) for folder in options.folders for each in _expand(folder)]
    sets += [_read(folder, "rest") for folder in options.rest]
    sets += [_read(folder, "exercise") for folder in options.exercise]
    names = [each.name for each in sets]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise VagusError(f"two folders are named {twice!r}: give each once, or rename one")
    return sorted(sets, key=lambda each: each.name)


def _expand(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise VagusError(f"{folder} is not a folder: give a folder of recordings with their phase files")
    if has_labels(folder):
        return [folder]
    inner = [each for each in sorted(folder.iterdir()) if each.is_dir() and each.name != "dasps"]  # It has no licence.
    return [each for each in inner if each.name in PUBLIC_DATASETS or has_labels(each)] or [folder]


def _read(folder: Path, protocol: StudyProtocol | None) -> DataSet:
    name = folder.absolute().name
    provenance = PUBLIC_DATASETS.get(name) or Provenance(stated_source(folder))
    provenance = Provenance(provenance.source, protocol or provenance.protocol, provenance.cohort)
    if provenance.protocol == "tasks":
        return DataSet(name, provenance, labelled_recordings(folder))
    paths = files_in(folder, *ENDINGS)
    if not paths:
        raise VagusError(f"{folder} holds no recordings: they end in {' or '.join(ENDINGS)}")
    return DataSet(name, provenance, [(path, [Phase(0, inf, "rest")]) for path in paths])
