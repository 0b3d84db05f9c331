"""`wheatblend serve` as an operator runs it: a process, its settings, its log and its HTTP port."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from collections.abc import Mapping, Sequence
from http.client import HTTPException
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families

from testbed.events import Json
from testbed.processes import HOST, PATIENCE, Server, free_port

WHEATBLEND = str(Path(sys.executable).with_name("wheatblend"))


def environment_with(settings: Mapping[str, object]) -> dict[str, str]:
    """This process's environment, with just these settings: `redis_url` is WHEATBLEND_REDIS_URL."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("WHEATBLEND_")}
    return inherited | {f"WHEATBLEND_{name.upper()}": str(value) for name, value in settings.items()}


class Service(Server):
    """One host's `serve`. Ready means that /readyz says so."""

    def __init__(
        self,
        folder: Path,
        settings: Mapping[str, object],
        workers: int = 1,
        launcher: Sequence[str] = (),
    ) -> None:
        """`launcher` goes before the command, as `taskset` or `env` would."""
        super().__init__(folder)
        self.settings = {"http_port": free_port(), **settings}
        self.url = f"http://{HOST}:{self.settings['http_port']}"
        self._command = [*launcher, WHEATBLEND, "serve", "--workers", str(workers)]

    def command(self) -> list[str]:
        return self._command

    def environment(self) -> dict[str, str]:
        return environment_with(self.settings)

    def is_ready(self) -> bool:
        return self.get("/readyz")[0] == 200

    def get(self, path: str, headers: Mapping[str, str] | None = None) -> tuple[int, str]:
        """The status and the body; status 0 if nothing answers."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(
                urllib.request.Request(self.url + path, headers=dict(headers or {})), timeout=10
            ) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as refusal:
            return refusal.code, refusal.read().decode()
        except (OSError, HTTPException):
            return 0, ""

    def metric(self, name: str) -> float:
        """The sum over all labels of the samples with this name."""
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return sum(sample.value for family in families for sample in family.samples if sample.name == name)

    def run(self, *arguments: object) -> subprocess.CompletedProcess[str]:
        """Another `wheatblend` command, with the same settings."""
        command = [WHEATBLEND, *map(str, arguments)]
        return subprocess.run(
            command, env=self.environment(), capture_output=True, text=True, timeout=PATIENCE
        )

    def logged(self, event: str) -> list[Json]:
        """The lines of its JSON log that tell of this event."""
        lines = (line for line in self.log.split("\n")[:-1] if line.startswith("{") and event in line)
        return [entry for entry in map(json.loads, lines) if entry["event"] == event]

    def workers(self) -> list[psutil.Process]:
        started = {entry["pid"] for entry in self.logged("process_started") if "worker" in entry["process"]}
        return [child for child in self.children() if child.pid in started]

    def children(self) -> list[psutil.Process]:
        return [
            child for child in psutil.Process(self.process.pid).children(recursive=True) if is_alive(child)
        ]

    def signal_all(self, number: signal.Signals) -> None:
        """Signal `serve` and everything that it started, as the loss or pause of a host would."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)

    def kill(self) -> None:
        self.signal_all(signal.SIGKILL)
        super().kill()


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
