"""Whether a program written against released schemas would still work.

The service must go on taking every event that it took, and may write only events that the old schema
allowed. Each comes down to one question: does one schema allow nothing that another refuses?
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from contract.documents import FOLDER, Json

BASELINE = FOLDER / "baseline.jsonl"
"""The released schemas, one to a line, without their prose."""

_PROSE = {"description", "title", "examples", "$schema"}
_UPPER_BOUNDS = {"maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"}
_LOWER_BOUNDS = {"minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"}
_SUBSCHEMAS = {"items", "additionalProperties", "propertyNames"}
_JUDGED_APART = {"type", "const", "enum", "properties", "required", "default", "definitions", "readOnly"}


def read_baseline() -> dict[str, Json]:
    return {schema["title"]: schema for schema in map(json.loads, BASELINE.read_text("utf-8").splitlines())}


def write_baseline(schemas: Mapping[str, Json]) -> None:
    def without_prose(node: Json) -> Json:
        return {
            key: value for key, value in node.items() if key != "description" or not isinstance(value, str)
        }

    bare = (json.loads(json.dumps(schema), object_hook=without_prose) for schema in schemas.values())
    BASELINE.write_text("".join(json.dumps(schema, separators=(",", ":")) + "\n" for schema in bare), "utf-8")


def breaking_changes(released: Mapping[str, Json], current: Mapping[str, Json]) -> list[str]:
    """Both are schemas by event type."""
    found = []
    for name, old in released.items():
        if (new := current.get(name)) is None:
            found.append(f"{name}: the event is gone")
        else:
            comparison = _Comparison(new, old, True) if old["readOnly"] else _Comparison(old, new, False)
            found += comparison.misfits(comparison.writer, comparison.reader, name)
    return found


@dataclass(frozen=True)
class _Comparison:
    writer: Json
    reader: Json
    is_output: bool

    def misfits(self, written: Json, read: Json, place: str) -> Iterator[str]:
        """How a value that `written` allows could be refused by `read`."""
        readings = _choices(read, self.reader)
        for choice in _choices(written, self.writer):
            alike = [reading for reading in readings if _types_fit(choice, reading)]
            if not alike:
                yield f"{place}: {choice.get('type', 'anything')} may be written, but is not read"
                continue
            yield from min((list(self._one(choice, reading, place)) for reading in alike), key=len)

    def _one(self, written: Json, read: Json, place: str) -> Iterator[str]:
        if (allowed := _values(read)) is not None:
            values = _values(written)
            if values is None or any(value not in allowed for value in values):
                yield f"{place}: {values or 'any value'} may be written, but only {allowed} is read"
        for keyword in sorted(read.keys() - _PROSE - _JUDGED_APART):
            ours, theirs = written.get(keyword), read[keyword]
            if keyword in _SUBSCHEMAS and isinstance(theirs, dict):
                yield from self.misfits(ours if isinstance(ours, dict) else {}, theirs, f"{place}[]")
            elif not _bound_fits(keyword, ours, theirs):
                yield f"{place}: {keyword} is {ours} where it is written, and {theirs} where it is read"
        yield from self._fields(written, read, place)

    def _fields(self, written: Json, read: Json, place: str) -> Iterator[str]:
        ours, theirs = written.get("properties", {}), read.get("properties", {})
        old, new = (theirs, ours) if self.is_output else (ours, theirs)
        for name in old:
            if name not in new:
                yield f"{place}.{name}: the field is gone"
                continue
            yield from self.misfits(ours[name], theirs[name], f"{place}.{name}")
            if not self.is_output and old[name].get("default", new[name].get("default")) != new[name].get(
                "default"
            ):
                yield f"{place}.{name}: the default has changed"
        for name in read.get("required", ()):
            if name not in written.get("required", ()) and name in new:
                yield f"{place}.{name}: is required, but may not be written"


def _choices(schema: Json, root: Json) -> list[Json]:
    """The alternatives of a schema, with references followed."""
    rest = {key: value for key, value in schema.items() if key not in ("$ref", "anyOf")}
    if "$ref" in schema:
        return _choices({**root["definitions"][schema["$ref"].rpartition("/")[2]], **rest}, root)
    if "anyOf" in schema:
        return [choice for option in schema["anyOf"] for choice in _choices({**rest, **option}, root)]
    return [schema]


def _types_fit(written: Json, read: Json) -> bool:
    kinds = (written.get("type"), read.get("type"))
    return kinds[1] in (None, kinds[0]) or kinds == ("integer", "number")


def _values(schema: Json) -> list[object] | None:
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _bound_fits(keyword: str, written: float | None, read: float) -> bool:
    """A keyword that is no bound, such as a pattern, must stay as it is."""
    if written is not None and keyword in _UPPER_BOUNDS:
        return written <= read
    if written is not None and keyword in _LOWER_BOUNDS:
        return written >= read
    return written == read
