"""Hosts of `wheatblend serve` on a Kafka and a Redis of their own, and the harm that can come to them."""

import random
import signal
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from confluent_kafka import KafkaException, Message

from testbed.kafka_cluster import KafkaCluster
from testbed.processes import wait_until
from testbed.redis_node import RedisNode
from testbed.service import Service
from testbed.topics import Topics
from wheatblend_optimizer.compiling import compile_solver

SESSION_TIMEOUT = 3
SETTINGS = {"session_timeout_seconds": SESSION_TIMEOUT, "partitions": 6, "refine_seconds": 0.1}


class Cluster:
    """The sleeps in here are how long a fault lasts; events keep coming meanwhile."""

    def __init__(
        self, folder: Path, running: ExitStack, seed: int, brokers: int, launcher: Sequence[str] = ()
    ) -> None:
        compile_solver()
        self._folder, self._running, self._launcher = folder, running, launcher
        self._chance = random.Random(seed)
        self._hosts_started = 0
        self.redis = running.enter_context(RedisNode(folder / "redis"))
        self.kafka = running.enter_context(KafkaCluster(folder / "kafka", brokers))
        self.topics = running.enter_context(Topics(self.kafka.brokers, "wheatblend"))
        self.hosts: list[Service] = []
        self.add_host()
        self.add_host()
        self.wait_until_ready()

    def wait_until_ready(self) -> None:
        for host in self.hosts:
            host.wait_until_ready()
        self._seen_ready = list(self.hosts)

    def urls(self) -> list[str]:
        """Of the hosts that have their ports, paused or not."""
        return [host.url for host in self._seen_ready if host in self.hosts]

    def read_all(self, topic: str) -> list[Message]:
        def attempt() -> tuple[list[Message]] | None:
            with suppress(KafkaException):  # While a partition's leader changes.
                return (self.topics.read_all(topic),)
            return None

        return wait_until(attempt, f"the leaders of {topic}")[0]

    def add_host(self) -> None:
        self._hosts_started += 1
        settings = SETTINGS | {"kafka_brokers": self.kafka.brokers, "redis_url": self.redis.url}
        host = Service(self._folder / f"host{self._hosts_started}", settings, launcher=self._launcher)
        host.launch()
        self._running.callback(host.kill)
        self.hosts.append(host)

    def remove_host(self) -> None:
        host = self.hosts.pop(self._chance.randrange(len(self.hosts)))
        assert host.stop() == 0, f"SIGTERM did not end it cleanly:\n{host.log[-3000:]}"

    def kill_host(self) -> None:
        self.hosts.pop(self._chance.randrange(len(self.hosts))).kill()
        self.add_host()

    def kill_worker(self) -> None:
        """Its `serve` must start another."""
        wait_until(self._chance.choice(self.hosts).workers, "a worker to kill")[0].kill()

    def pause_host(self) -> None:
        host = self._pause()
        time.sleep(SESSION_TIMEOUT + self._chance.uniform(2, 4))
        host.signal_all(signal.SIGCONT)

    def kill_leader(self) -> None:
        """The broker that orders the decisions on sales. It leads a third of the other partitions too."""
        leader = self.kafka.leader_of("wheatblend.decisions", 0)
        leader.kill()
        answers = len(self.read_all("commits"))
        wait_until(lambda: len(self.read_all("commits")) > answers + 3, "answers from the two left")
        leader.start()

    def restart_brokers(self) -> None:
        self.kafka.kill()
        time.sleep(self._chance.uniform(0, 2))
        self.kafka.start()

    def roll_redis_back(self) -> None:
        """To a snapshot from before some loads were recorded and some plans published."""
        self.redis.snapshot()
        published = len(self.read_all("plans"))
        time.sleep(self._chance.uniform(2, 3))
        wait_until(lambda: len(self.read_all("plans")) > published, "a plan after the snapshot")
        self.redis.kill()
        self.redis.start()

    def empty_redis(self) -> None:
        """With no restart, so that no connection breaks to give it away."""
        with self.redis.client() as client:
            client.flushall()

    def roll_redis_back_behind_a_paused_host(self) -> None:
        """The paused host wakes holding events, facts and a version from a store that is gone."""
        self.redis.snapshot()
        time.sleep(self._chance.uniform(1, 2))
        host = self._pause()
        self.redis.kill()
        self.redis.start()
        time.sleep(SESSION_TIMEOUT + self._chance.uniform(3, 5))
        host.signal_all(signal.SIGCONT)

    def _pause(self) -> Service:
        host = self._chance.choice(self.hosts)
        host.signal_all(signal.SIGSTOP)
        return host
