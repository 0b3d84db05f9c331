"""Reading a standard: the plain table of grades, or a TOML or JSON file with all of a scheme's rules."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic import ValidationError

from wheatblend_schemas.attributes import AttributeTable, attribute_table
from wheatblend_schemas.documents import is_document, read_document
from wheatblend_schemas.errors import InputError, describe, quote
from wheatblend_schemas.files.standard.grades import read_grades
from wheatblend_schemas.files.tables.table import listed
from wheatblend_schemas.names import code_key
from wheatblend_schemas.source import Source, shipped
from wheatblend_schemas.spelling import Speller
from wheatblend_schemas.standard import Standard

EXAMPLE = "example-standard.toml"


@dataclass(frozen=True)
class StandardFile:
    """What a standard's file held."""

    standard: Standard
    notices: tuple[str, ...]


def read_standard(source: Source, *, attributes: AttributeTable | None = None) -> StandardFile:
    """Read a file, or raise an InputError that lists all that is wrong with it."""
    notices: list[str] = []
    if is_document(source):
        document = read_document(source)
        # The data of a published standard is a standard too.
        document.pop("market", None)
    else:
        grades, notices = read_grades(source, attributes or attribute_table())
        document = {"grades": grades}
    try:
        return StandardFile(Standard.model_validate(document), tuple(notices))
    except ValidationError as error:
        lines = [line for line in describe(error) if "at least 1 item after" not in line] or describe(error)
        raise InputError(*(f"{source.name}: {_name_grade(line, document)}" for line in lines)) from None


@cache
def example_standard() -> Standard:
    """The shipped example of an Australian standard. It is not official: check it against the handler's."""
    return read_standard(shipped(EXAMPLE)).standard


def grade_speller(standard: Standard | None) -> Speller:
    """Spells grades as the standard does. With none at hand, well-known codes get their usual spelling."""
    return Speller((grade.name for grade in (standard or example_standard()).grades), code_key)


def name_strange_grades(names: Iterable[str], standard: Standard) -> str:
    """Those that the standard lacks, each with the grade that has its characters in another order, if any."""
    own = {grade.name for grade in standard.grades}
    anagrams = {tuple(sorted(code_key(name))): name for name in own}
    guesses = {
        name: anagrams.get(tuple(sorted(code_key(name)))) for name in dict.fromkeys(names) if name not in own
    }
    return listed(f"{name} (is it {guess}?)" if guess else name for name, guess in guesses.items())


def _name_grade(line: str, document: dict[str, Any]) -> str:
    """A person finds `grade 'H2'` more easily than `grades.3`."""
    place = re.match(r"grades\.(\d+)\.?", line)
    grade = document["grades"][int(place[1])] if place else None
    if place and isinstance(grade, dict) and grade.get("name"):
        return f"grade {quote(grade['name'])}, {line[place.end() :].lstrip(': ')}"
    return line
