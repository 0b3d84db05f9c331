"""Lists what a release promises to keep: the Python API, the commands with their flags, and the routes.

To record an addition: python -m tests.service.public_surface
"""

import dataclasses
import inspect
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

import wheatblend
from wheatblend.cli.main import build_app
from wheatblend.settings.service import Settings
from wheatblend.web.app import create_app

SNAPSHOT = Path(__file__).with_suffix(".txt")
REGENERATE = "python -m tests.service.public_surface"


def promises():
    """One line for each, so that an addition changes no line that is there."""
    api = [line for name in wheatblend.__all__ for line in _of_object(name, getattr(wheatblend, name))]
    return sorted({*api, *_of_command("wheatblend", get_command(build_app())), *_of_routes()})


def _of_object(name, thing):
    yield f"python {name}"
    if inspect.isfunction(thing) or thing is wheatblend.example_standard:
        yield from _of_signature(name, thing)
    elif issubclass(thing, BaseModel):
        for field, info in thing.model_fields.items():
            yield f"python {name}.{field}" + _default(info.default, info.is_required())
    elif thing is wheatblend.Problem:
        yield from _of_signature(name, thing)
    elif dataclasses.is_dataclass(thing):
        yield from (f"python {name}.{field.name}" for field in dataclasses.fields(thing))


def _of_signature(name, function):
    for position, each in enumerate(inspect.signature(function).parameters.values(), start=1):
        place = "keyword" if each.kind is each.KEYWORD_ONLY else position
        yield f"python {name}({place}: {each.name})" + _default(each.default, each.default is each.empty)


def _default(value, required):
    if required:
        return " required"
    return f" = {value}".rstrip() if isinstance(value, str | int | float | None) else " optional"


def _of_command(path, command):
    yield path
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for position, each in enumerate(arguments, start=1):
        yield f"{path} argument {position}" + _default(each.default, each.required)
    for each in command.params:
        if each not in arguments:
            for flag in (*each.opts, *each.secondary_opts):
                yield f"{path} {flag}" + _default(each.default, each.required)
    for name, below in getattr(command, "commands", {}).items():
        yield from _of_command(f"{path} {name}", below)


def _of_routes():
    # Describing the routes connects to neither server.
    settings = Settings(kafka_brokers="127.0.0.1:9092", redis_url="redis://127.0.0.1:6379")
    for path, methods in create_app(settings).openapi()["paths"].items():
        for method, operation in methods.items():
            route = f"http {path} {method.upper()}"
            yield route
            for each in operation.get("parameters", ()):
                default = each.get("schema", {}).get("default")
                yield f"{route} {each['in']} {each['name']}" + _default(default, each.get("required"))


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(promises()) + "\n", encoding="utf-8")
