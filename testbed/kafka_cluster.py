"""Several Apache Kafka nodes as one cluster, each both a broker and a controller."""

import subprocess
import uuid
from pathlib import Path
from typing import Self

from confluent_kafka import Producer

from testbed.credentials import Credentials
from testbed.kafka_node import ONE_SMALL_NODE, KafkaNode
from testbed.processes import HOST, PATIENCE, free_port, wait_until


class _Member(KafkaNode):
    def __init__(self, folder: Path, number: int, controllers: dict[int, str], cluster_id: str) -> None:
        self._number, self._controllers, self._cluster_id = number, controllers, cluster_id
        super().__init__(folder)

    def _settings(self, credentials: Credentials | None) -> dict[str, object]:
        voters = ",".join(f"{number}@{address}" for number, address in self._controllers.items())
        return ONE_SMALL_NODE | {
            "node.id": self._number,
            "log.dirs": self.folder / "data",
            "controller.quorum.voters": voters,
            "listeners": f"PLAIN://{self.brokers},CONTROLLER://{self._controllers[self._number]}",
            "advertised.listeners": f"PLAIN://{self.brokers}",
            "listener.security.protocol.map": "PLAIN:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "offsets.topic.replication.factor": len(self._controllers),
            "replica.fetch.backoff.ms": 200,
        }

    def format(self, credentials: Credentials | None = None) -> None:
        command = ["kafka.tools.StorageTool", "format", f"--cluster-id={self._cluster_id}"]
        subprocess.run([*self._java, *command, "-c", str(self._properties)], check=True, capture_output=True)


class KafkaCluster:
    """`with` starts and kills them all."""

    def __init__(self, folder: Path, size: int = 3) -> None:
        controllers = {number: f"{HOST}:{free_port()}" for number in range(1, size + 1)}
        cluster_id = uuid.uuid4().hex[:21] + "A"  # 16 bytes in base64.
        self.nodes = {n: _Member(folder / f"node{n}", n, controllers, cluster_id) for n in controllers}
        self.brokers = ",".join(node.brokers for node in self.nodes.values())

    def leader_of(self, topic: str, partition: int) -> KafkaNode:
        """Once every replica is in sync, so that the leader's loss leaves enough to write to."""
        client = Producer({"bootstrap.servers": self.brokers, "log_level": 0})

        def leader() -> int | None:
            topics = client.list_topics(timeout=PATIENCE).topics
            every = [each for found in topics.values() for each in found.partitions.values()]
            in_sync = all(len(each.isrs) == len(each.replicas) for each in every)
            found = topics[topic].partitions[partition].leader if in_sync and topic in topics else None
            return found if found in self.nodes else None

        return self.nodes[wait_until(leader, "every replica to be in sync")]

    def start(self) -> None:
        for node in self.nodes.values():  # None is ready until most are up.
            node.launch()
        try:
            for node in self.nodes.values():
                node.wait_until_ready()
        except BaseException:
            self.kill()
            raise

    def kill(self) -> None:
        for node in self.nodes.values():
            node.kill()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
