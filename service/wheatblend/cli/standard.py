"""`wheatblend standard`: the shipped example standard, written out for editing."""

from pathlib import Path
from typing import Annotated

from typer import Option

from wheatblend.cli.terminal import say
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.source import shipped


def standard(
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="A new file, such as standard.toml.")
    ] = None,
    attributes: Annotated[
        bool, Option("--attributes", help="The table of attributes' names and ranges, in its place.")
    ] = False,
) -> None:
    """Write out the example standard, to correct against your handler's chart and give to --grades."""
    source = shipped("attributes.toml" if attributes else "example-standard.toml")
    if output is None:
        print(source.text(), end="")
        return
    try:
        with output.open("xb") as file:
            file.write(source.data)
    except FileExistsError:
        raise InputError(
            f"{output} exists, and may hold your edits; delete it, or choose another name"
        ) from None
    say(f"Wrote {output}")
