"""The tables of descriptions agree with the messages, and with what users have built on them."""

from dataclasses import fields
from typing import get_args

import pytest

from vagus import descriptions
from vagus.descriptions import BASELINE, STATE, Output, enumerations_in, measures_in, warnings_in
from vagus.messages import BaselineFlag, Group, Network, Sensor, State, StateName


@pytest.mark.parametrize(
    ("kind", "rows"),
    [
        (State, [*descriptions.MEASURES, *descriptions.ENUMERATIONS]),
        (Network, descriptions.NETWORK_MEASURES),
        (Group, descriptions.GROUP_MEASURES),
        (Sensor, [descriptions.BATTERY]),
    ],
)
def test_each_row_is_a_field_of_its_own(kind, rows):
    names = [row.name for row in rows]
    assert len(set(names)) == len(names)
    assert set(names) <= {field.name for field in fields(kind)}


@pytest.mark.parametrize(("enumeration", "literal"), [(STATE, StateName), (BASELINE, BaselineFlag)])
def test_each_value_has_its_words(enumeration, literal):
    assert tuple(enumeration.terms) == get_args(literal)


@pytest.mark.parametrize(
    ("output", "released"),
    [
        (Output.HOME_ASSISTANT, "state stress_percent heart_rate_bpm rmssd_ms breathing_rate_bpm quality_percent"),
        (Output.OSC, "state stress heart_rate breathing_rate"),
    ],
)
def test_entities_and_addresses_are_distinct_and_keep_their_names(output, released):
    keys = [each.name for each in enumerations_in(output)] + [each.key for each in measures_in(output)]
    assert len(set(keys)) == len(keys)
    assert set(released.split()) <= set(keys)


def test_avatars_keep_their_numbers_for_the_states():
    numbered = sorted((term.osc_index, name) for name, term in STATE.terms.items())
    assert numbered == list(enumerate(["no_signal", "calibrating", "calm", "stressed", "active"]))


def test_only_a_value_with_a_remedy_is_a_warning():
    good, unknown, moving = (State(t=1, state="calm", baseline=flag) for flag in ("good", None, "moving"))
    assert [warnings_in(Output.SUMMARY, state) for state in (good, unknown, None)] == [[], [], []]
    assert warnings_in(Output.SUMMARY, moving) == [
        "the baseline was taken while moving, so stress may be missed: sit still"
    ]
