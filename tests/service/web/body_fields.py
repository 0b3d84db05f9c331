"""Lists the fields that the API's bodies promise to keep. public_surface.txt has its routes and parameters.

To record an addition: python -m tests.service.web.body_fields
"""

from pathlib import Path

from wheatblend.settings.service import Settings
from wheatblend.settings.web import WebSettings
from wheatblend.web.app import create_app

SNAPSHOT = Path(__file__).with_suffix(".txt")
REGENERATE = "python -m tests.service.web.body_fields"


def unstarted_app():
    return create_app(Settings(redis_url="redis://127.0.0.1"), WebSettings())


def promises():
    """One line for each, so that an addition changes no line that is there."""
    document = unstarted_app().openapi()
    schemas, lines = document["components"]["schemas"], set()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            body = _schema_of(operation.get("requestBody", {}))
            # On one line, since one more field required breaks a client just as one field removed does.
            needed = ", ".join(sorted(_resolve(body, schemas).get("required", ())))
            lines.add(f"{route} is {operation['operationId']}, needs {needed or 'no field'}")
            lines.update(f"{route} takes {name}" for name in _fields(body, schemas))
            for status, response in operation["responses"].items():
                if status.startswith("2"):
                    lines.update(
                        f"{route} {status} {name}" for name in _fields(_schema_of(response), schemas)
                    )
    return sorted(lines)


def _schema_of(message):
    return message.get("content", {}).get("application/json", {}).get("schema", {})


def _resolve(schema, schemas):
    schema = schema.get("items", schema)
    return schemas[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def _fields(schema, schemas, depth=2):
    """Events, which lie deeper, have a record of their own."""
    for name, field in _resolve(schema, schemas).get("properties", {}).items() if depth else ():
        yield name
        yield from (f"{name}.{inner}" for inner in _fields(field, schemas, depth - 1))


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(promises()) + "\n", encoding="utf-8")
