"""`wheatblend serve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from wheatblend.settings.service import Settings


def serve(
    workers: Annotated[int, Option(min=1, max=256, help="Worker processes. Give each a core.")] = 1,
    data: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Keep everything in this folder. Needs redis-server, and no Kafka."),
    ] = None,
) -> None:
    """Run the service: replan growers as events come, and serve HTTP.

    With no WHEATBLEND_KAFKA_BROKERS it starts servers of its own, which keep nothing without --data.
    """
    from wheatblend.serving.platforms import require_unix

    require_unix("serve")

    import asyncio

    from wheatblend.process.logs import configure_logs
    from wheatblend.settings.service import read_settings

    settings = read_settings()
    configure_logs(settings, "serve")
    asyncio.run(_serve(settings, workers, data))


async def _serve(settings: "Settings", workers: int, data: Path | None) -> None:
    from contextlib import nullcontext

    import structlog

    from wheatblend.serving.discovery import announce
    from wheatblend.serving.host import running, stop_on_signals

    stop, log = stop_on_signals(), structlog.get_logger()
    async with running(settings, workers, data=data) as host:
        with nullcontext() if settings.kafka_brokers else announce(host.settings):
            log.info("serving", url=host.url, workers=workers)
            await stop.wait()
            log.info("stopping")
    log.info("stopped")
