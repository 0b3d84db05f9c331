"""`wheatblend migrate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from wheatblend.cli.terminal import say, show


def migrate(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="A folder that `serve --data` has made.")],
) -> None:
    """Copy a data folder onto the Kafka and Redis that the settings name. Stop its `serve` first."""
    from wheatblend.serving.platforms import require_unix

    require_unix("migrate")

    import asyncio
    import logging

    from wheatblend.cli.report import counted
    from wheatblend.serving import migration
    from wheatblend.settings.service import read_settings

    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    copied = asyncio.run(migration.migrate(folder, read_settings()))
    for warning in copied.warnings:
        say(warning)
    show(f"Copied {counted(copied.keys, 'key')} to Redis and {counted(copied.records, 'record')} to Kafka.")
    show("Now run `wheatblend serve` without --data. Serving the folder too could sell a lot twice.")
