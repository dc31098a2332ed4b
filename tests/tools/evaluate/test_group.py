import numpy as np
import pytest

from vagus.analysis.group.aggregator import indices
from vagus.cli import main
from vagus_core.poincare import Poincare
from vagus_tools.evaluate import group
from vagus_tools.group.subjects import SUMS


def test_the_rivals_get_the_indices_that_are_published():
    plot = Poincare()
    for pair in np.random.default_rng(0).integers(600_000, 900_000, (30, 2)).tolist():
        plot.add(*pair)
    sums = np.array([getattr(plot, name) for name in SUMS], float)
    assert group.indices(sums) == pytest.approx(list(indices(plot).values()), rel=1e-4)


def test_only_a_baseline_tells_load_in_unseen_people_whose_rates_differ(tmp_path, capsys):
    random = np.random.default_rng(0)
    for person, rest in enumerate(range(650, 1150, 90)):
        intervals = np.repeat([rest, 0.88 * rest], [120_000 // rest, 80_000 // rest])
        np.savetxt(tmp_path / f"{person}.rr.txt", intervals + random.normal(0, 10, len(intervals)))
        (tmp_path / f"{person}.phases.csv").write_text("start_s,end_s,label\n0,120,rest\n120,180,stress\n")
    assert main(["evaluate", "group", str(tmp_path), "--splits", "1"]) == 0
    rows = [line.split("|") for line in capsys.readouterr().out.splitlines() if line.startswith("|")]
    *rivals, ours = (float(row[2]) for row in rows[-4:])
    assert ours > 0.9 > max(rivals)
