"""Running the service on this host."""

import asyncio
import os
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import structlog

from wheatblend.kafka.journal import Journal
from wheatblend.process.child import STOP_SIGNALS
from wheatblend.serving.embedded import describe_embedded, embedded_servers
from wheatblend.serving.journal_replay import JournalReplay
from wheatblend.serving.preflight import check_servers
from wheatblend.serving.probes import Probes
from wheatblend.serving.supervisor import Supervised
from wheatblend.settings.service import Settings
from wheatblend.worker.restoring.restore import CONSUMED_TOPICS

_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
"""There is a process for each core, so numpy's own threads would only get in each other's way."""

log = structlog.get_logger()


@dataclass(frozen=True)
class Host:
    """A running service."""

    settings: Settings
    """With the servers that are in use."""
    url: str | None


def stop_on_signals() -> asyncio.Event:
    stop = asyncio.Event()
    for number in STOP_SIGNALS:
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


@asynccontextmanager
async def running(
    given: Settings, workers: int, *, workers_only: bool = False, data: Path | None = None
) -> AsyncIterator[Host]:
    """Start the workers and, unless `workers_only`, the alerts and HTTP. Leaving the block stops them."""
    async with AsyncExitStack() as stack:
        settings = stack.enter_context(embedded_servers(given, data))
        embedded = describe_embedded(given)
        if data:
            log.info("data_folder", folder=str(data))
        elif embedded:
            note = f"Using {embedded}. An embedded server keeps nothing, unless `serve` has --data FOLDER."
            log.warning("embedded", note=note, kafka_brokers=settings.kafka_brokers)
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wheatblend-")))
        env = {
            **_ONE_THREAD,
            **os.environ,
            "PROMETHEUS_MULTIPROC_DIR": str(directory),
        }
        probes = Probes(
            [
                Supervised(f"worker-{number}", "wheatblend.worker", directory, env, settings.stall_seconds)
                for number in range(workers)
            ],
            []
            if workers_only
            else [Supervised("alerts", "wheatblend.serving.alerts_process", directory, env)],
            directory,
        )
        stop, http = asyncio.Event(), None
        if not workers_only:
            from wheatblend.alerts.service import check_settings
            from wheatblend.serving.http import Http

            check_settings()
            any_port = bool(embedded) and "http_port" not in given.model_fields_set
            http = stack.enter_context(Http(settings, probes, any_port=any_port))
            settings = settings.model_copy(update={"http_port": http.port})  # For the links in alerts.
        env.update((await check_servers(settings)).environment())

        jobs = []
        if settings.journal_url:
            journal = Journal(settings.journal_url.get_secret_value(), settings.topic_prefix)
            await stack.enter_async_context(aclosing(journal))
            replay = JournalReplay(settings, journal, consumed=CONSUMED_TOPICS)
            await replay.replay()
            jobs.append(replay.keep_trimmed(stop))
        jobs += [process.keep_running(stop) for process in (*probes.workers, *probes.others)]
        jobs += [http.serve(stop)] if http else []
        tasks = [asyncio.create_task(job) for job in jobs]
        owner = asyncio.current_task()
        for task in tasks:
            # A task that ends before `stop` is set has failed, and that stops the whole service.
            task.add_done_callback(lambda _: stop.is_set() or (owner and owner.cancel()))
        try:
            yield Host(settings, http.url if http else None)
        finally:
            stop.set()
            await asyncio.wait(tasks)
            for task in tasks:
                task.result()
