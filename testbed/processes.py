"""Child processes that log to a file, and waiting for them."""

import random
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Self, TypeVar

T = TypeVar("T")

HOST = "127.0.0.1"
PORTS = range(12_000, 32_000)
"""Below the ports of outgoing connections, so that none takes a server's port while it restarts."""
PATIENCE = 120.0
"""Seconds. Only a failing test waits this long, so it can be generous to a busy machine."""

_ports_given: set[int] = set()


class TestbedError(RuntimeError):
    """A program is missing, or a server did not start."""

    __test__ = False


def program(name: str, debian_package: str) -> str:
    if path := shutil.which(name):
        return path
    raise TestbedError(f"{name} is not on the PATH. On Debian: apt-get install {debian_package}")


def free_port() -> int:
    for port in random.SystemRandom().sample(PORTS, 100):
        with socket.socket() as probe:
            try:
                probe.bind((HOST, port))
            except OSError:
                continue
        if port not in _ports_given:
            _ports_given.add(port)
            return port
    raise TestbedError(f"found no free port from {PORTS.start} to {PORTS.stop}")


def wait_until(condition: Callable[[], T | None], what: str, seconds: float = PATIENCE) -> T:
    """The first true value that `condition` gives."""
    began = time.monotonic()
    while not (value := condition()):
        if (waited := time.monotonic() - began) > seconds:
            raise TimeoutError(f"waited {seconds:g} s for {what}")
        # Less often in a long wait, since asking takes the processor from the server that is awaited.
        time.sleep(min(0.02 + waited / 10, 0.25))
    return value


def clean_up_when_terminated() -> None:
    """Servers have process groups of their own, so they would outlive a parent that did not unwind."""
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)


class Server:
    """A program that can be stopped and started again in the same folder. `with` starts and kills it."""

    process: subprocess.Popen[bytes]

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.log_file = folder / "output.log"

    def command(self) -> Sequence[str]:
        raise NotImplementedError

    def is_ready(self) -> bool:
        raise NotImplementedError

    def environment(self) -> Mapping[str, str] | None:
        return None

    @property
    def log(self) -> str:
        """All that it has written, over all its runs."""
        return self.log_file.read_text(errors="replace")

    def launch(self) -> None:
        """Start it without waiting."""
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(
                self.command(),
                cwd=self.folder,
                env=self.environment(),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def wait_until_ready(self, seconds: float = PATIENCE) -> None:
        name = type(self).__name__

        def ready() -> bool:
            if self.process.poll() is not None:
                raise TestbedError(f"{name} exited with {self.process.returncode}:\n{self.log[-3000:]}")
            return self.is_ready()

        try:
            wait_until(ready, f"{name} to be ready", seconds)
        except TimeoutError as error:
            raise TestbedError(f"{error}:\n{self.log[-3000:]}") from None

    def start(self) -> None:
        self.launch()
        try:
            self.wait_until_ready()
        except BaseException:
            self.kill()
            raise

    def stop(self) -> int:
        """Send SIGTERM, and give the exit status."""
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(PATIENCE)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
