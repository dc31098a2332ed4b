"""Puts a mistake in a settings file in the file's terms: the key first, then the likely fix.

The structures in `settings` are inspected, so a new table needs nothing here. Values are not repeated, as one may
hold a password.
"""

import logging
import re
from collections.abc import Iterator
from copy import deepcopy
from difflib import get_close_matches
from typing import Any

import msgspec
from msgspec import inspect

from vagus.errors import VagusError
from vagus.settings import Settings

BACKSLASH = r"a backslash between double quotes begins an escape; put a Windows path in single quotes, as 'C:\vagus'"
PLAIN: dict[type, tuple[tuple[type, ...], str]] = {
    inspect.BoolType: ((bool,), "true or false, without quotes"),
    inspect.IntType: ((int,), "a whole number, without quotes or a unit"),
    inspect.FloatType: ((int, float), "a number, without quotes or a unit"),
    inspect.StrType: ((str,), "text in quotes"),
}
# The first that matches the faulty line gives the remedy.
SYNTAX = {
    r"^[^#]*[\u201c\u201d\u201e\u2018\u2019]": "use straight quotes, not curly ones",
    r"^[^#]*[\xa0\u200b\ufeff]": "it holds an invisible character; type the line again",
    r'^[^#]*"[^"]*\\': BACKSLASH,
    r"^\s*(;|//)": "begin a comment with #",
    r"^\s*[\w.-]+\s*:": "write it as key = value",
    r"=\s*(?i:true|false|yes|no|on|off)\s*(#|$)": "write true or false, in lower case",
    r"=\s*\d+,\d": "write a number with a decimal point",
    r"=\s*\d[\d.]*\s*[a-zA-Z]+\s*(#|$)": "write the number without a unit",
    r"=\s*(#|$)": "give it a value, or remove the line",
    r"""^[^="']*=\s*\[?\s*[^\s"'\[{]""": "put text in quotes",
}
log = logging.getLogger(__name__)


def explain_syntax(text: str, problem: str) -> str:
    """`problem` is tomllib's complaint."""
    lines = text.split("\n")
    at = re.search(r"at line (\d+)", problem)
    line = lines[int(at[1]) - 1] if at else text.rstrip().rpartition("\n")[2]
    if re.match("Cannot (overwrite|declare|mutate|redefine)", problem):
        remedy = "give each key and [table] once; a table that repeats has double brackets, as [[sources]]"
    else:
        fitting = (remedy for pattern, remedy in SYNTAX.items() if re.search(pattern, line))
        remedy = next(fitting, "check the quotes, commas and brackets there and on the line before")
    key = re.match(r"\s*([\w.-]+)\s*[=:]", line)
    return f"{key[1] + ': ' if key else ''}{problem}; {remedy}"


def check_table(table: dict[str, Any]) -> None:
    """Refuses unknown and missing keys, wrong types and mangled paths."""
    _check(table, inspect.type_info(Settings), "")


def keys(kind: inspect.Type | None = None, table: str = "") -> Iterator[tuple[str, str]]:
    """Every setting, as the header of its table (empty at the top) and its key."""
    kind = _required(kind or inspect.type_info(Settings))
    inner = kind.item_type if isinstance(kind, inspect.CollectionType) else kind
    if isinstance(inner, inspect.StructType):
        header = table and (f"[{table}]" if inner is kind else f"[[{table}]]")
        for field in inner.fields:
            below = list(keys(field.type, _join(table, field.encode_name)))
            yield from below or [(header, field.encode_name)]


def locate(table: dict[str, Any]) -> str:
    """The key whose value a structure refused: the one without which the complaint goes away."""
    table = deepcopy(table)
    complaint = _validation_error(table)

    def search(node: Any, place: str) -> str:
        whole = node.copy() if isinstance(node, dict | list) else []
        for key in list(whole) if isinstance(whole, dict) else range(len(whole)):
            del node[key]
            without = _validation_error(table)
            node.clear()
            (node.update if isinstance(node, dict) else node.extend)(whole)
            if without != complaint and "missing required field" not in without:
                return search(node[key], f"{place}[{key}]" if isinstance(key, int) else _join(place, key))
        return place

    return search(table, "")


def _validation_error(table: dict[str, Any]) -> str:
    try:
        msgspec.convert(table, Settings)
    except (VagusError, msgspec.ValidationError) as error:
        return str(error)
    return ""


def _check(value: Any, kind: inspect.Type, place: str) -> None:
    kind = _required(kind)
    if isinstance(kind, inspect.StructType):
        _expect(isinstance(value, dict), place, f"one table, under a line [{place}]")
        _check_keys(value, kind, place)
    elif isinstance(kind, inspect.DictType):
        _expect(isinstance(value, dict), place, 'a table, as { "name" = ... }')
        for key, each in value.items():
            _check(each, kind.value_type, _join(place, key))
    elif isinstance(kind, inspect.CollectionType):
        if isinstance(kind.item_type, inspect.StructType):
            tables = isinstance(value, list) and all(isinstance(each, dict) for each in value)
            _expect(tables, place, f"tables, each under a line [[{place}]] with double brackets")
        _expect(isinstance(value, list), place, 'a list in square brackets, as ["..."]')
        for index, each in enumerate(value):
            _check(each, kind.item_type, f"{place}[{index}]")
    elif isinstance(kind, inspect.LiteralType):
        choices = [str(each) for each in kind.values]
        close = get_close_matches(str(value).lower(), choices, 1)
        guess = f"; did you mean {close[0]!r}?" if close else ""
        _expect(value in kind.values, place, f"one of {', '.join(map(repr, kind.values))}{guess}")
    elif type(kind) in PLAIN:
        types, wanted = PLAIN[type(kind)]
        _expect(type(value) in types, place, wanted)
        if isinstance(value, str) and re.search(r"[\x00-\x1f]", value):  # "C:\temp\new" is valid TOML.
            raise VagusError(f"{place} holds a control character: {BACKSLASH}")
        if isinstance(value, str) and "\xa0" in value:
            log.warning("%s holds a no-break space, as pasted text may: type a plain one unless it is meant", place)


def _check_keys(table: dict[str, Any], kind: inspect.StructType, place: str) -> None:
    fields = {field.encode_name: field for field in kind.fields}
    prefix = f"{place}: " if place else ""
    for key, value in table.items():
        if key not in fields:
            raise VagusError(f"{prefix}unknown key {key!r}; {_suggest_key(key, list(fields))}")
        _check(value, fields[key].type, _join(place, key))
    for key, field in fields.items():
        if field.required and key not in table:
            raise VagusError(f"{prefix}one key is missing: `{key}`; add it")


def _suggest_key(key: str, known: list[str]) -> str:
    key = key.lower().replace("-", "_")
    if key in ("user", "username", "host", "port", "server") and "password_file" in known:
        return 'it is part of the URL, as in brokers = ["mqtts://USER@HOST:PORT"] at the top'
    homes = [header for header, name in keys() if name == key]
    if homes and key not in known:
        return f"move it under {' or '.join(homes)}" if all(homes) else "move it to the top, above the first [table]"
    if close := get_close_matches(key, known, 1):
        return f"did you mean {close[0]!r}?"
    headers = {name: header for header, name in keys()}
    if close := get_close_matches(key, headers, 1, 0.75):
        return f"did you mean {close[0]!r}, {'under ' + headers[close[0]] if headers[close[0]] else 'at the top'}?"
    return f"use {', '.join(known)}"


def _required(kind: inspect.Type) -> inspect.Type:
    """TOML has no null, so `X | None` is `X`."""
    if isinstance(kind, inspect.UnionType):
        others = [each for each in kind.types if not isinstance(each, inspect.NoneType)]
        return others[0] if len(others) == 1 else kind
    return kind


def _expect(holds: bool, place: str, wanted: str) -> None:
    if not holds:
        raise VagusError(f"{place}: expected {wanted}")


def _join(place: str, key: str) -> str:
    return f"{place}.{key}" if place else key
