"""What the outbox costs a disk: `python -m vagus_tools.bench.outbox RECORDING FOLDER`. Linux only."""

import json
import sys
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

from vagus.formats import open_recording
from vagus.settings import Settings
from vagus.sinks.mqtt.outbox_file import OutboxEntry, OutboxFile
from vagus.sinks.mqtt.spooler import SPOOL_AFTER_S
from vagus.sinks.mqtt.wall_clock import WallClock
from vagus.wiring import build_pipeline, play

DAY_S = 86400
MAX_DURATION_S = 1800


def written() -> tuple[int, int]:
    """Bytes that this process has handed to the kernel, and that have dirtied whole pages of a disk."""
    counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counts["wchar"]), int(counts["write_bytes"])


def batches(path: Path) -> list[list[OutboxEntry]]:
    """A recording's messages, as an outage would store them."""
    recording, clock, timed = open_recording(path), WallClock(), list[tuple[float, OutboxEntry]]()
    now = 0.0
    for number, message in enumerate(play(recording, build_pipeline(recording.channels, Settings())), 1):
        if (now := max(now, message.t)) >= MAX_DURATION_S:
            break
        fields = message.to_dict() | clock.stamp() | {"run": "5f0c2a9d71be", "seq": number}
        payload = json.dumps(fields, separators=(",", ":")).encode()
        timed.append((now // SPOOL_AFTER_S, OutboxEntry(number, f"vagus/bedroom/me/{message.type}", payload)))
    return [[entry for _, entry in batch] for _, batch in groupby(timed, lambda each: each[0])]


def main(recording: Path, parent: Path) -> None:
    parent.mkdir(parents=True, exist_ok=True)
    outage = batches(recording)
    with TemporaryDirectory(dir=parent) as folder:
        file = OutboxFile(Path(folder, "outbox.sqlite"), 1 << 40)
        file.survey()
        empty, before = file.size(), written()
        for batch in outage:
            file.append(batch, batch[-1].number)
        handed, dirtied = (after - start for start, after in zip(before, written(), strict=True))
        mb_a_day = DAY_S / (len(outage) * SPOOL_AFTER_S) / 1e6
        print(f"a week offline takes {7 * (file.size() - empty) * mb_a_day:.0f} MB")
        print(f"a day offline writes {handed * mb_a_day:.0f} MB, or {dirtied * mb_a_day:.0f} MB in whole pages")
        file.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
