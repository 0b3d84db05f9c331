"""Files of nested settings, in TOML or JSON."""

import json
import re
import tomllib
from decimal import Decimal
from typing import Any

from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.source import Source

_TOML_LINE = re.compile(r"""^[ \t]*(\[\[[ \t]*\w+[ \t]*\]\]|(grades|format)[ \t]*=)""", re.MULTILINE)


def is_document(source: Source) -> bool:
    """Whether a file is TOML or JSON, and not a table."""
    if source.is_workbook:
        return False
    text = source.text()
    return source.name.lower().endswith((".toml", ".json")) or _is_json(text) or bool(_TOML_LINE.search(text))


def read_document(source: Source) -> dict[str, Any]:
    """A file's content, with every fraction as an exact decimal."""
    text = source.text()
    form = "JSON" if _is_json(text) or source.name.lower().endswith(".json") else "TOML"
    try:
        if form == "TOML":
            return tomllib.loads(text, parse_float=Decimal)
        document = json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except ValueError as error:
        raise InputError(f"{source.name}: not valid {form}: {error}") from None
    except (RecursionError, ArithmeticError):
        raise InputError(
            f"{source.name}: the {form} is nested too deeply, or has a number too large"
        ) from None
    if not isinstance(document, dict):
        raise InputError(f"{source.name}: the JSON must be an object, in braces")
    return document


def _is_json(text: str) -> bool:
    return text.lstrip().startswith("{")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"{quote(name)} is given twice")
        fields[name] = value
    return fields
