"""JSON Schemas and an AsyncAPI 3 document, made from the event models."""

import ast
import inspect
import json
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode
from pydantic_core import core_schema

from wheatblend_schemas.events.envelope import Data, Event, Topic
from wheatblend_schemas.events.wire import INPUTS, OUTPUTS

Json = dict[str, Any]

FOLDER = Path(__file__).parent
_DIALECT = "http://json-schema.org/draft-07/schema#"
"""The newest that AsyncAPI 3 takes."""
_DECIMAL = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
_INTRODUCTION = (
    "CloudEvents 1.0 on Kafka. Structured and binary mode are both read; structured is written. "
    "Delivery is at least once. Ignore fields that you do not know: new ones may come at any time. "
    "Topics are named here with the default prefix."
)
_DEAD_LETTER_HEADERS = ("topic", "partition", "offset", "exception.message")


@cache
def _field_notes(model: type) -> dict[str, str]:
    """The docstring under each field. Pydantic can keep these, but then reads source at every import."""
    if (
        not issubclass(model, BaseModel)
        or not model.__module__.startswith("wheatblend")
        or "[" in model.__name__
    ):
        return {}
    (definition,) = ast.parse(inspect.getsource(model)).body
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(field.target): " ".join(str(note.value.value).split())
        for field, note in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign)
        and isinstance(note, ast.Expr)
        and isinstance(note.value, ast.Constant)
    }


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def decimal_schema(self, schema: core_schema.DecimalSchema) -> Json:
        """Pydantic's own pattern changes between its releases, and not every language can compile it."""
        text = {"type": "string", "pattern": _DECIMAL}
        if self.mode == "serialization":
            return text
        keywords = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
        given: Json = dict(schema)
        bounds = {keyword: float(given[name]) for name, keyword in keywords.items() if name in given}
        return {"anyOf": [{"type": "number", **bounds}, text]}

    def model_schema(self, schema: core_schema.ModelSchema) -> Json:
        described = super().model_schema(schema)
        for model in reversed(schema["cls"].__mro__):
            for name, note in _field_notes(model).items():
                if name in described.get("properties", {}):
                    described["properties"][name]["description"] = note
        return described


def _schema_of(model: type[Data]) -> Json:
    """Of a whole event in structured mode: what the service takes, or what it writes."""
    mode: JsonSchemaMode = "validation" if model in INPUTS else "serialization"
    event: type[BaseModel] = Event[model]  # type: ignore[valid-type]
    schema = event.model_json_schema(
        ref_template="#/definitions/{model}", schema_generator=_Generator, mode=mode
    )
    schema["properties"]["type"] = {"type": "string", "const": model.event_type}
    schema["definitions"] = schema.pop("$defs")
    about = {"title": model.event_type, "description": inspect.getdoc(model), "readOnly": model not in INPUTS}
    return {"$schema": _DIALECT, **schema, **about}


def schemas() -> dict[str, Json]:
    return {model.event_type: _schema_of(model) for model in INPUTS + OUTPUTS}


def _message(model: type[Data]) -> Json:
    names = {"grower": "grower", "market": "market"}
    key = model.model_construct(**names).key  # type: ignore[arg-type]
    note = "; in each name, % and / are percent-encoded" if "/" in key else ""
    payload = {"$ref": f"./schemas/{model.event_type}.json"}
    return {
        "name": model.event_type,
        "summary": inspect.getdoc(model),
        "payload": {"schemaFormat": "application/schema+json;version=draft-07", "schema": payload},
        "bindings": {"kafka": {"key": {"type": "string", "description": key + note}}},
    }


def _dead_letter() -> Json:
    headers = {f"__connect.errors.{name}": {"type": "string"} for name in _DEAD_LETTER_HEADERS}
    return {
        "summary": "A record that could not be used, or an alert that could not be delivered, as it was.",
        "contentType": "application/octet-stream",
        "headers": {"type": "object", "properties": headers, "required": list(headers)},
    }


def asyncapi() -> Json:
    messages: dict[Topic, Json] = {}
    for model in INPUTS + OUTPUTS:
        messages.setdefault(model.topic, {})[model.__name__] = _message(model)
    messages[Topic.DEAD_LETTERS] = {"DeadLetter": _dead_letter()}
    read = {model.topic for model in INPUTS}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Wheatblend", "version": "1", "description": _INTRODUCTION},
        "defaultContentType": "application/cloudevents+json",
        "servers": {
            "kafka": {
                "host": "{brokers}",
                "protocol": "kafka",
                "variables": {"brokers": {"default": "localhost:9092"}},
            }
        },
        "channels": {
            topic: {"address": f"wheatblend.{topic}", "messages": messages[topic]} for topic in messages
        },
        "operations": {
            f"{action}-{topic}": {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
            for topic in messages
            for action in ["receive" if topic in read else "send"]
        },
    }


def documents() -> dict[str, str]:
    """The text of each generated file, by its path in this folder."""
    made = {f"schemas/{name}.json": schema for name, schema in schemas().items()}
    made["asyncapi.json"] = asyncapi()
    return {
        path: json.dumps(document, indent=2, ensure_ascii=False) + "\n" for path, document in made.items()
    }
