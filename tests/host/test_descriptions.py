"""The tables of descriptions agree with the messages, and with what users have built on them."""

from dataclasses import fields
from typing import get_args

import pytest

from vagus import descriptions
from vagus.descriptions import (
    BASELINE,
    CAUSES,
    HRV_REASON,
    REASON,
    RHYTHM,
    STATE,
    TEXTS,
    Output,
    enumerations_in,
    measures_in,
)
from vagus.messages import BaselineFlag, Group, HrvReason, Network, Reason, Rhythm, Sensor, State, StateName


@pytest.mark.parametrize(
    ("kind", "rows"),
    [
        (State, [*descriptions.MEASURES, *descriptions.ENUMERATIONS, *descriptions.INDICATORS]),
        (Network, descriptions.NETWORK_MEASURES),
        (Group, descriptions.GROUP_MEASURES),
        (Sensor, [descriptions.BATTERY]),
    ],
)
def test_each_row_is_a_field_of_its_own(kind, rows):
    names = [row.name for row in rows]
    assert len(set(names)) == len(names)
    assert set(names) <= {field.name for field in fields(kind)}


@pytest.mark.parametrize(
    ("enumeration", "literal"),
    [(STATE, StateName), (BASELINE, BaselineFlag), (REASON, Reason), (RHYTHM, Rhythm), (HRV_REASON, HrvReason)],
)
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
    keys += [text.name for text in TEXTS]
    keys += [each.name for each in (*descriptions.INDICATORS, descriptions.EPISODE)]
    assert len(set(keys)) == len(keys)
    assert set(released.split()) <= set(keys)


def test_avatars_keep_their_numbers_for_the_states():
    numbered = sorted((term.osc_index, name) for name, term in STATE.terms.items())
    assert numbered == list(enumerate(["no_signal", "calibrating", "calm", "stressed", "active"]))


def test_only_a_value_with_a_remedy_is_a_warning():
    assert [BASELINE.warning(flag) for flag in ("good", None)] == [None, None]
    assert BASELINE.warning("moving") == "the baseline was taken while moving, so stress may be missed: sit still"


def test_avatars_keep_their_numbers_for_the_reasons():
    numbered = sorted((term.osc_index, name) for name, term in REASON.terms.items())
    names = "movement recovery poor_signal irregular_rhythm ectopic_beats implausible wrong_rate"
    assert numbered[:7] == list(enumerate(names.split(), 1))


@pytest.mark.parametrize("cause", CAUSES.values(), ids=CAUSES)
def test_advice_fits_home_assistant_and_osc_and_names_no_disease(cause):
    assert cause.problem
    assert cause.remedy
    assert cause.advice.isascii()
    assert len(cause.advice) <= 255
    assert not any(word in cause.advice.lower() for word in ("fibrillation", "arrhythmia", "bigeminy"))
    assert "no diagnosis" in cause.advice or not cause.sensor_fine
