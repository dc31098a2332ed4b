import json
import shutil

import pytest

from support import ROOT
from vagus.errors import VagusError
from vagus.model_files import load_models, load_share, shipped_folder

SHIPPED = sorted((ROOT / "models").glob("*.tflite"))


@pytest.fixture
def own(tmp_path):
    for ending in ".tflite", ".json":
        shutil.copy(ROOT / f"models/wrist{ending}", tmp_path / f"own{ending}")
    return tmp_path / "own.tflite"


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_shipped_model_is_small(path):
    assert path.stat().st_size < 32_000


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda card: card.update(version=2, inputs=None), "has version 2"),
        (lambda card: card["inputs"].pop(), "but its card lists"),
        (lambda card: card["inputs"][0].update(name="elapsed_s"), "'elapsed_s', which vagus lacks"),
        (lambda card: card["inputs"][0].update(scale=0), "not a model card"),
    ],
)
def test_a_card_that_does_not_match_is_refused(own, change, reason):
    card = json.loads(own.with_suffix(".json").read_text())
    change(card)
    own.with_suffix(".json").write_text(json.dumps(card))
    with pytest.raises(VagusError, match=reason):
        load_models(str(own), ["ppg"])


def test_a_model_with_one_changed_byte_is_refused(own):
    own.write_bytes(own.read_bytes().replace(b"features", b"featuret"))
    with pytest.raises(VagusError, match="is corrupt"):
        load_models(str(own), ["ppg"])


@pytest.mark.parametrize(
    ("name", "reason"), [("own.tflite", "needs ppg"), ("", "no model in"), ("x", "cannot be read")]
)
def test_a_model_that_the_sensors_cannot_feed_or_that_is_absent_is_refused(own, name, reason):
    with pytest.raises(VagusError, match=reason):
        load_models(str(own.parent / name), ["rr"])


def test_the_path_of_a_model_that_is_no_longer_shipped_gives_the_shipped_ones(tmp_path, caplog):
    retired = str(shipped_folder() / "finger.tflite")
    assert load_models(retired, ["ppg"]).inputs == load_models(None, ["ppg"]).inputs
    assert load_share(retired)
    assert "no longer shipped" in caplog.text
    with pytest.raises(VagusError, match=r"finger\.tflite"):
        load_models(str(tmp_path / "finger.tflite"), ["ppg"])
