"""The OpenAPI document: FastAPI's, with the schemas that it cannot find by itself."""

from typing import Any

from fastapi import FastAPI
from pydantic.json_schema import models_json_schema

from wheatblend.web.refusals import Refusal
from wheatblend_schemas.events.envelope import Envelope
from wheatblend_schemas.events.wire import INPUTS

_SCHEMAS = "#/components/schemas/"


class DocumentedApp(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        schemas = document["components"]["schemas"]
        if "Refusal" not in schemas:
            _, refusal = models_json_schema([(Refusal, "serialization")], ref_template=_SCHEMAS + "{model}")
            schemas.update(_event_schemas() | refusal["$defs"])
        return document


def _event_schemas() -> dict[str, Any]:
    """Posted events are read by the workers' own decoder, so FastAPI never sees their models."""
    refs, found = models_json_schema(
        [(model, "validation") for model in INPUTS], ref_template=_SCHEMAS + "Posted{model}"
    )
    envelope = Envelope.model_json_schema()
    events = [
        {
            "title": model.event_type,
            "type": "object",
            "required": [*envelope["required"], "data"],
            "properties": {
                **envelope["properties"],
                "type": {"type": "string", "const": model.event_type},
                "data": refs[model, "validation"],
            },
        }
        for model in INPUTS
    ]
    return {"PostedEvent": {"oneOf": events}} | {f"Posted{name}": s for name, s in found["$defs"].items()}
