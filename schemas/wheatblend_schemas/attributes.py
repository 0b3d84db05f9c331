"""What is known of common attributes: their other names, their units and their ranges."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from wheatblend_schemas.documents import read_document
from wheatblend_schemas.errors import InputError, describe, quote
from wheatblend_schemas.names import heading_keys, key
from wheatblend_schemas.source import Source, shipped
from wheatblend_schemas.values import MAX_RESULT

OVERRIDE_VARIABLE = "WHEATBLEND_ATTRIBUTES"

Span = tuple[Decimal | int, Decimal | int]
_End = Annotated[Decimal, Field(ge=0, le=MAX_RESULT)]


class _Entry(BaseModel):
    """One attribute in an attributes file."""

    model_config = ConfigDict(extra="forbid")

    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    possible: tuple[_End, _End] | None = None
    usual: tuple[_End, _End] | None = None

    @field_validator("possible", "usual")
    @classmethod
    def _lowest_comes_first(cls, span: Span | None) -> Span:
        if span is None or span[0] > span[1]:
            raise ValueError("must be [lowest, highest]")
        return span


@dataclass(frozen=True)
class Attribute:
    name: str
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    possible: Span = (0, MAX_RESULT)
    usual: Span | None = None

    def why_impossible(self, result: Decimal) -> str | None:
        low, high = self.possible
        if low <= result <= high:
            return None
        return f"{self.name} of {result} is impossible: it must be from {low} to {high}"

    def is_unusual(self, result: Decimal) -> bool:
        return self.usual is not None and not self.usual[0] <= result <= self.usual[1]


class AttributeTable:
    """Finds an attribute by any of its names. Where two entries claim a name, the later one has it."""

    def __init__(self, attributes: list[Attribute]) -> None:
        self._by_key = {key(name): each for each in attributes for name in (*each.names, each.name)}

    def find(self, heading: str) -> Attribute | None:
        for each in heading_keys(heading):
            if each in self._by_key:
                return self._by_key[each]
        return None

    def describe(self, name: str) -> Attribute:
        """The entry for a name, or else one that takes any result."""
        return self.find(name) or Attribute(name, units=("%",))


def attribute_table(path: Path | None = None) -> AttributeTable:
    """The shipped table, under the file at `path` or else the one that WHEATBLEND_ATTRIBUTES names."""
    return _table(Source.open(path)) if path else _default_table(os.environ.get(OVERRIDE_VARIABLE, ""))


def why_impossible(quality: Mapping[str, Decimal]) -> str | None:
    """Why one of a load's results cannot be true, or None if all can."""
    table = attribute_table()
    for name, result in quality.items():
        if (attribute := table.find(name)) and (reason := attribute.why_impossible(result)):
            return reason
    return None


@cache
def _default_table(override: str) -> AttributeTable:
    return _table(Source.open(override) if override else None)


def _table(override: Source | None) -> AttributeTable:
    entries = _entries(shipped("attributes.toml"))
    for name, entry in (_entries(override) if override else {}).items():
        entries[name] = entries.pop(name, {}) | entry
    attributes = []
    for name, entry in entries.items():
        if "%" in entry.get("units", ()):
            entry.setdefault("possible", (0, 100))
        attributes.append(Attribute(name, **entry))
    return AttributeTable(attributes)


def _entries(source: Source) -> dict[str, dict[str, Any]]:
    """The fields that a file gives, by attribute."""
    document = read_document(source)
    if (version := document.pop("format", 1)) != 1:
        raise InputError(f"{source.name}: this release reads format 1, not {quote(version)}")
    entries, problems = {}, []
    for name, entry in document.items():
        try:
            entries[name] = _Entry.model_validate(entry).model_dump(exclude_unset=True)
        except ValidationError as error:
            problems += [f"{source.name}: attribute {quote(name)}: {line}" for line in describe(error)]
    if problems:
        raise InputError(*problems)
    return entries
