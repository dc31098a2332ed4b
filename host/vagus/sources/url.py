"""Source URLs: `SCHEME:TARGET?NAME=VALUE&...`."""

from dataclasses import dataclass
from math import isfinite
from urllib.parse import unquote

from vagus.errors import VagusError


@dataclass(frozen=True)
class SourceUrl:
    """A source's URL, split into its parts."""

    text: str
    scheme: str
    target: str
    options: dict[str, str]

    @classmethod
    def parse(cls, text: str) -> "SourceUrl":
        """The target is taken as typed, since it is a path or a name. Only `%3F` in it is decoded, to `?`."""
        scheme, colon, rest = text.partition(":")
        if not colon:
            raise VagusError(f"source {text!r} is not a URL: start it with its kind, as in replay:{text}")
        target, _, query = rest.partition("?")
        options: dict[str, str] = {}
        url = cls(text, scheme.lower(), target.replace("%3F", "?"), options)
        for pair in filter(None, query.split("&")):
            name, equals, value = pair.partition("=")
            if not equals or name in options:
                raise url.error(f"give {name!r} once, as {name}=VALUE")
            options[name] = unquote(value)
        return url

    def error(self, problem: str) -> VagusError:
        return VagusError(f"source {self.text!r}: {problem}")

    def allow(self, *names: str) -> None:
        """Refuses any other option."""
        for name in self.options:
            if name not in names:
                remedy = f"use {', '.join(names)}" if names else "it takes none"
                raise self.error(f"unknown option {name!r}; {remedy}")

    def number(self, name: str) -> float | None:
        """A positive number, or `None` if the option is absent."""
        if name not in self.options:
            return None
        try:
            value = float(self.options[name])
        except ValueError:
            value = 0
        if not (isfinite(value) and value > 0):
            raise self.error(f"{name} must be a number above 0, not {self.options[name]!r}")
        return value
