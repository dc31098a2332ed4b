import re
import tomllib
from argparse import ArgumentParser

import pytest

from support import ROOT
from vagus import VagusError
from vagus.commands import run
from vagus.settings import Settings, SourceSettings
from vagus.settings.file import load_settings
from vagus.settings.validation import keys


def load(tmp_path, text, encoding="utf-8", **flags):
    (tmp_path / "vagus.toml").write_text(text, encoding)
    return load_settings(tmp_path / "vagus.toml", **flags)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_flag_overrides_the_file(tmp_path, encoding):
    settings = load(tmp_path, 'node = "küche"\r\nbaseline_s = 90', encoding, baseline_s=60, node=None)
    assert (settings.node, settings.baseline_s) == ("küche", 60)


def test_the_example_in_the_manual_loads_and_names_every_setting(tmp_path):
    example = re.search(r"```toml\n(.*?)```", (ROOT / "docs/settings.md").read_text(), re.DOTALL)[1]
    assert load(tmp_path, example).sources
    for header, key in keys():
        table = tomllib.loads(example)
        for name in filter(None, header.strip("[]").split(".")):
            table = table[name]
        assert key in (table[0] if isinstance(table, list) else table), f"the example lacks {header} {key}"


def test_each_flag_of_run_has_a_key():
    run.add_arguments(parser := ArgumentParser())
    known = {*Settings.__struct_fields__, *(f"{header.strip('[]')}_{key}" for header, key in keys())}
    flags = {{"record": "recording_dir"}.get(flag, flag) for flag in vars(parser.parse_args([]))} - {"config"}
    assert [flag for flag in flags if not known & {flag, f"{flag}s", f"{flag}_s"}] == []


@pytest.mark.parametrize("text", ['brokers = "mqtt://a:hush@b"', '[mqtt]\npassword = "hush"', "password = hush"])
def test_a_password_in_the_file_is_not_repeated(tmp_path, text):
    with pytest.raises(VagusError) as refusal:
        load(tmp_path, text)
    assert "hush" not in str(refusal.value).removeprefix(str(tmp_path))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("basline_s = 3", "unknown key 'basline_s'; did you mean 'baseline_s'"),
        ('baseline_s = "long"', "baseline_s: expected a number"),
        ("baseline_s = 0", "baseline_s: the baseline must last"),
        ('gap_method = "Papers"', "gap_method: expected one of .*did you mean 'paper'"),
        ('stdout = "yes"', "stdout: expected true or false"),
        ("stdout = True", "stdout: .*in lower case"),
        ("node = pi", "node: .*put text in quotes"),
        ("node = \u201cpi\u201d", "straight quotes"),
        ('node = "a"\nnode = "b"\n', "node: .*once"),
        ('brokers = "mqtt://localhost"', "brokers: expected a list"),
        ('[sources]\nurl = "sim:"', "double brackets"),
        ('[[sources]]\nurl = "sim:"\nnode = "a"', "'node'; move it to the top"),
        ('[[sources]]\nurl = "sim:"\n[[sources]]\nurl = "sim:"\nperson = "a/b"', r"sources\[1\].person: 'a/b' cannot"),
        ('ca_file = "a"', r"move it under \[mqtt\]"),
        ('[mqtt]\ncafile = "a"', "mqtt: unknown key 'cafile'; did you mean 'ca_file'"),
        ('[mqtt]\nuser = "a"', "part of the URL"),
        ('[mqtt]\nkey_file = "a"', "mqtt.key_file: .*add cert_file"),
        ('[fleet.groups]\nhall = "vagus/#"', "fleet.groups.hall: expected a list"),
        (r'state_dir = "C:\Users\ana"', "state_dir: .*single quotes"),
        (r'state_dir = "C:\temp\new"', "state_dir .*single quotes"),
        ('version = "1"', "version: expected a whole number"),
        ("baseline_s = nan", "the baseline must last"),
        ('[[sources]]\nurl = "sim:"\npersn = "a"', r"sources\[0\]: unknown key 'persn'; did you mean 'person'"),
        ("[[sources]]", "missing: `url`"),
        ("node = ", "not valid TOML"),
        ("version = 2\nnew = 1", "upgrade vagus"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, complaint):
    with pytest.raises(VagusError, match=complaint):
        load(tmp_path, text)


@pytest.mark.parametrize("name", ["", "a/b", "..", "#", "a+", "a\n", "a\\b", "$SYS", "x" * 200])
def test_a_name_cannot_break_out_of_a_topic_or_a_path(name):
    with pytest.raises(VagusError, match="cannot name a person"):
        SourceSettings("sim:", name)


def test_an_equals_sign_in_a_url_names_no_person():
    assert SourceSettings.parse("sim:?speed=2") == SourceSettings("sim:?speed=2", "me")
    assert SourceSettings.parse("Zoë=sim:?speed=2") == SourceSettings("sim:?speed=2", "Zoë")


def test_a_separate_accent_loads_and_a_no_break_space_is_pointed_out(tmp_path, caplog):
    assert load(tmp_path, 'node = "ku\u0308che"\nmodel = "my\xa0models"').node == "ku\u0308che"
    assert "model holds a no-break space" in caplog.text
