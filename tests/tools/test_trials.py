from argparse import ArgumentParser

import numpy as np

from support.wearer import simulated, write_edf
from vagus.settings import Settings
from vagus_tools.stress.sets import add_data_arguments, find_datasets
from vagus_tools.stress.trials import load_trials


def test_cached_features_are_those_of_the_settings_asked_for(tmp_path):
    (folder := tmp_path / "study").mkdir()
    write_edf(folder / "ana.edf", ppg=simulated("ppg", 240))
    (folder / "ana.phases.csv").write_text("start_s,end_s,label\n0,160,rest\n160,240,stress\n")

    add_data_arguments(parser := ArgumentParser())
    options = parser.parse_args([str(folder)])

    def scores(method):
        trials = load_trials(find_datasets(options), tmp_path / "cache", settings=Settings(hlac_method=method))
        return trials[0].columns(["hlac_score"])[-30:]

    shape, paper = scores("shape"), scores("paper")
    assert np.isfinite([shape, paper]).all()
    assert not np.allclose(shape, paper)
    assert np.array_equal(scores("shape"), shape)
    assert len(list((tmp_path / "cache").iterdir())) == 2
