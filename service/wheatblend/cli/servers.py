"""What the commands that talk to a running service share."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Option

if TYPE_CHECKING:
    from wheatblend.registry import Registry
    from wheatblend.settings.service import Settings
    from wheatblend_schemas.events.envelope import Data

SOURCE = "wheatblend/cli"

Market = Annotated[str, Option(metavar="NAME", help="One price list with one standard, such as a port zone.")]
Grower = Annotated[str, Option(metavar="ID", help="The grower.")]

T = TypeVar("T")


def with_service(job: Callable[["Settings"], Awaitable[T]]) -> T:
    """Run a job against the configured servers, or those of a local embedded `serve`."""
    import asyncio
    import logging

    from wheatblend.kafka.topics import ensure_topics_for_command
    from wheatblend.serving.discovery import locate

    # A fault reaches the user as one error, not as each of the client's tries.
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    settings = locate()

    async def run() -> T:
        await ensure_topics_for_command(settings)
        return await job(settings)

    return asyncio.run(run())


def with_registry(job: Callable[["Registry"], Awaitable[T]]) -> T:
    """Run a job on the service's destinations and revocations."""
    from wheatblend.kafka.sender import Sender
    from wheatblend.registry import Registry
    from wheatblend.serving.preflight import opened_redis

    async def run(settings: "Settings") -> T:
        async with opened_redis(settings) as redis, Sender(settings) as sender:
            return await job(Registry(settings, redis, sender))

    return with_service(run)


def send_events(*all_data: "Data") -> None:
    """Send one after another, each once the broker has confirmed the last."""
    from wheatblend.kafka.sender import Sender
    from wheatblend_schemas.events.envelope import new_event

    async def send(settings: "Settings") -> None:
        async with Sender(settings) as sender:
            for data in all_data:
                await sender.send(new_event(data, source=SOURCE))

    with_service(send)
