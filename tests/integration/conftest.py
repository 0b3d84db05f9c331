"""Real servers for the tests in this folder. A missing one fails the test; nothing is skipped."""

import os
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import pytest

from testbed.credentials import Credentials
from testbed.kafka_node import KafkaNode
from testbed.processes import clean_up_when_terminated
from testbed.redis_node import RedisNode
from testbed.service import Service
from testbed.topics import Topics
from wheatblend_optimizer.compiling import compile_solver

TOOLS = Path(__file__).parents[2] / ".tools"


@pytest.fixture(scope="session", autouse=True)
def installed_tools() -> Iterator[None]:
    """Finds what .ci/install-tools put into the checkout."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}{TOOLS / 'programs' / 'bin'}")
        patch.setenv("NODE_PATH", str(TOOLS / "node_modules"), prepend=os.pathsep)
        yield


@pytest.fixture(scope="session")
def credentials(tmp_path_factory: pytest.TempPathFactory) -> Credentials:
    return Credentials(tmp_path_factory.mktemp("credentials"))


@pytest.fixture(scope="session")
def kafka(tmp_path_factory: pytest.TempPathFactory, credentials: Credentials) -> Iterator[KafkaNode]:
    """One node for all tests, which keep apart by their topic prefix."""
    clean_up_when_terminated()
    with KafkaNode(tmp_path_factory.mktemp("kafka"), credentials) as node:
        yield node


@pytest.fixture
def redis_node(tmp_path: Path) -> Iterator[RedisNode]:
    with RedisNode(tmp_path / "redis") as node:
        yield node


@pytest.fixture
def topics(kafka: KafkaNode) -> Iterator[Topics]:
    with Topics(kafka.brokers, prefix=f"test{uuid.uuid4().hex[:8]}") as topics:
        yield topics


@pytest.fixture
def serve(
    tmp_path: Path, kafka: KafkaNode, redis_node: RedisNode, topics: Topics
) -> Iterator[Callable[..., Service]]:
    """Starts `wheatblend serve` on this test's topics and Redis. Keywords are further settings."""
    compile_solver()  # Else the first start might spend its deadline on this.
    services: list[Service] = []
    servers = {"kafka_brokers": kafka.brokers, "redis_url": redis_node.url, "topic_prefix": topics.prefix}

    def start(
        workers: int = 1, *, wait: bool = True, launcher: Sequence[str] = (), **settings: object
    ) -> Service:
        service = Service(tmp_path / f"serve{len(services)}", servers | settings, workers, launcher)
        service.launch()
        services.append(service)
        running.callback(service.kill)
        if wait:
            service.wait_until_ready()
        return service

    with ExitStack() as running:
        yield start
    for service in services:
        print(f"The end of {service.log_file}:\n{service.log[-5000:]}")
