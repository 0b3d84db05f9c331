"""`wheatblend rebuild`."""

from typing import TYPE_CHECKING

from wheatblend.cli.servers import with_service
from wheatblend.cli.terminal import say, show

if TYPE_CHECKING:
    from wheatblend.settings.service import Settings


def rebuild() -> None:
    """Restore Redis from the start of the topics. Workers may be running: they wait, then replan everyone."""
    with_service(_rebuild)


async def _rebuild(settings: "Settings") -> None:
    from wheatblend.cli.report import counted
    from wheatblend.kafka.sender import Sender
    from wheatblend.process.logs import configure_logs
    from wheatblend.serving.preflight import opened_redis
    from wheatblend.worker.restoring.recovery import StoreRecovery

    configure_logs(settings.model_copy(update={"log_level": "warning"}), "rebuild")
    async with opened_redis(settings) as redis, Sender(settings) as sender:
        say("Reading the topics from their start...")
        store = await StoreRecovery(settings, redis, sender).establish(from_scratch=True)
        sizes = [size for market in await store.markets() if (size := len(await store.growers(market)))]
    show(f"Restored {counted(sum(sizes), 'grower')} in {counted(len(sizes), 'market')}.")
    show(f"Their plans will be published again, under versions above {store.floor:,}.")
