"""What `serve` and the commands do about servers that are missing."""

import asyncio
import os
import socket
import time

import pytest

from tests.service.cli.running import run
from wheatblend.process.heartbeat import Heartbeat, heartbeat_file, write_heartbeat
from wheatblend.serving.discovery import announce, locate
from wheatblend.serving.embedded import embedded_redis, embedded_servers
from wheatblend.serving.preflight import check_servers
from wheatblend.serving.supervisor import Supervised
from wheatblend.settings.service import Settings
from wheatblend_schemas.errors import InputError


@pytest.fixture(autouse=True)
def nothing_configured(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("WHEATBLEND_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("WHEATBLEND_RUNTIME_DIR", str(tmp_path))


@pytest.fixture
def deaf():
    """A loopback address of our own at which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


def test_a_configured_broker_needs_a_configured_redis(deaf):
    with pytest.raises(InputError, match="REDIS_URL is not"), embedded_servers(Settings(kafka_brokers=deaf)):
        pass


def test_an_unreachable_redis_is_an_error_that_shows_no_password(deaf):
    settings = Settings(redis_url=f"redis://:hunter22@{deaf}/3", connect_seconds=0.1)
    with pytest.raises(OSError, match=f"Redis at redis://{deaf}/3 cannot be used") as fault:
        asyncio.run(check_servers(settings))
    assert "hunter22" not in str(fault.value)


def test_an_unreachable_broker_is_an_error(deaf):
    with embedded_redis() as url, pytest.raises(OSError, match=f"Kafka at {deaf} cannot be used"):
        asyncio.run(check_servers(Settings(kafka_brokers=deaf, redis_url=url, connect_seconds=0.1)))


def test_commands_find_a_local_service_only_while_it_lives(deaf, tmp_path):
    with announce(Settings(kafka_brokers=deaf, redis_url=f"redis://{deaf}")):
        assert locate().kafka_brokers == deaf
        (note,) = tmp_path.iterdir()
        left_by_a_killed_service = note.read_bytes()
    note.write_bytes(left_by_a_killed_service)
    ran = run("watch")
    assert (ran.status, "start `wheatblend serve`" in ran.err) == (2, True)


def test_a_stalled_worker_is_unhealthy_and_is_replaced(tmp_path):
    (tmp_path / "idle.py").write_text("import sys; sys.stdin.read()")
    worker = Supervised("worker-0", "idle", tmp_path, {"PYTHONPATH": str(tmp_path)}, stall_seconds=60)

    def beat(stalled):
        heartbeat = Heartbeat(time=time.monotonic(), unready=None, stalled=stalled, lag={})
        write_heartbeat(heartbeat_file(tmp_path, "worker-0"), heartbeat)

    async def stall():
        stop = asyncio.Event()
        task = asyncio.create_task(worker.keep_running(stop))
        beat("handling wheatblend.replans")
        while not worker.restarts:
            assert worker.why_unhealthy() == "it has made no progress in handling wheatblend.replans"
            await asyncio.sleep(0.02)
        beat(None)
        assert (worker.why_unhealthy(), worker.why_unready()) == (None, None)
        stop.set()
        await task

    asyncio.run(asyncio.wait_for(stall(), 60))
