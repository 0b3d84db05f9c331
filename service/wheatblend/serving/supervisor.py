"""Keeping a process running: starting it, replacing it when it ends or stalls, and stopping it."""

import asyncio
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import structlog

from wheatblend.process.child import STOP_SECONDS
from wheatblend.process.heartbeat import Heartbeat, heartbeat_file, read_heartbeat

_POLL_SECONDS = 0.5
_START_SECONDS = 900
"""For the first heartbeat, which comes only after compiling."""
_SILENCE_SECONDS = 10
"""A worker with no heartbeat for this long is not ready."""
_FIRST_BACKOFF, _LONGEST_BACKOFF = 0.5, 30.0
_STEADY_SECONDS = 15
"""A process that ran this long is not in a crash loop, so the backoff starts again."""

log = structlog.get_logger()


class Supervised:
    """One of `serve`'s processes. With `stall_seconds` it is a worker, and must show a heartbeat."""

    def __init__(
        self,
        name: str,
        module: str,
        directory: Path,
        env: Mapping[str, str],
        stall_seconds: float | None = None,
    ) -> None:
        self.name, self.restarts = name, 0
        self._command = (sys.executable, "-P", "-m", module, name, str(directory))
        self._env, self._stall_seconds = env, stall_seconds
        self._file = heartbeat_file(directory, name)
        self._started = time.monotonic()
        self._replacing: str | None = None

    @property
    def heartbeat(self) -> Heartbeat | None:
        return read_heartbeat(self._file)

    def why_unready(self, *, without_redis: bool = False) -> str | None:
        if (heartbeat := self.heartbeat) is None:
            return "it is starting"
        silent = time.monotonic() - heartbeat.time > _SILENCE_SECONDS
        unready = None if without_redis and heartbeat.only_redis else heartbeat.unready
        return "it does not answer" if silent else unready or self.why_unhealthy()

    def why_unhealthy(self) -> str | None:
        """A worker that stalled stays unhealthy until its replacement has a heartbeat."""
        if self._stall_seconds is None:
            return None
        now, heartbeat = time.monotonic(), self.heartbeat
        if heartbeat is None:
            return "it has not started" if now - self._started > _START_SECONDS else self._replacing
        if now - heartbeat.time > self._stall_seconds:
            return "it has stopped answering"
        return heartbeat.stalled and f"it has made no progress in {heartbeat.stalled}"

    async def keep_running(self, stop: asyncio.Event) -> None:
        backoff = _FIRST_BACKOFF
        while not stop.is_set():
            status = await self._run_once(stop)
            if stop.is_set():
                break
            steady = time.monotonic() - self._started > _STEADY_SECONDS
            backoff = _FIRST_BACKOFF if steady else min(2 * backoff, _LONGEST_BACKOFF)
            # A signal to the whole process group can reach a child first.
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), backoff)
                break
            self.restarts += 1
            log.warning("process_ended", process=self.name, status=status)

    async def _run_once(self, stop: asyncio.Event) -> int:
        self._started = time.monotonic()
        process = await asyncio.create_subprocess_exec(
            *self._command, env=self._env, stdin=asyncio.subprocess.PIPE
        )
        log.info("process_started", process=self.name, pid=process.pid)
        ended, stopped = asyncio.create_task(process.wait()), asyncio.create_task(stop.wait())
        try:
            while not (ended.done() or stop.is_set()):
                await asyncio.wait([ended, stopped], timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
                if self.heartbeat:
                    self._replacing = None
                if (reason := self.why_unhealthy()) and not self._replacing:
                    log.error("worker_stalled", process=self.name, pid=process.pid, reason=reason)
                    self._replacing = reason
                    break
            with suppress(ProcessLookupError):
                if stop.is_set():
                    process.terminate()
                    await asyncio.wait([ended], timeout=STOP_SECONDS)
        finally:
            stopped.cancel()
            with suppress(ProcessLookupError):
                process.kill()
            status = await ended
            self._file.unlink(missing_ok=True)
        return status
