"""The topics, offsets and keys that the release left, as a file. Bytes are written as Latin-1 text.

`python -m tests.integration.upgrade.recording` made it. It is never to be made again for the same release.
"""

import json
import tempfile
from pathlib import Path

from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from testbed.kafka_node import KafkaNode
from testbed.processes import PATIENCE, clean_up_when_terminated
from testbed.redis_node import RedisNode
from testbed.topics import Topics, create_topics
from tests.integration.upgrade.release import COMMIT, use_release

FILE = Path(__file__).with_name(f"recorded-{COMMIT}.json")
PREFIX = "recorded"
GROUPS = ("workers", "alerts")
_AT_ANY_DATE = {"retention.ms": "-1", "message.timestamp.after.max.ms": str(2**62)}


def play(brokers, redis):
    """Put it all onto servers, at the same partitions and offsets."""
    recorded = json.loads(FILE.read_text())
    admin, producer = AdminClient({"bootstrap.servers": brokers}), Producer({"bootstrap.servers": brokers})
    topics = [NewTopic(name, 2, config=_AT_ANY_DATE) for name in recorded["topics"]]
    create_topics(admin, topics)
    for name, records in recorded["topics"].items():
        for partition, timestamp, key, value, headers in records:
            producer.produce(
                name, _bytes(value), _bytes(key), partition, timestamp=timestamp, headers=headers
            )
            assert producer.flush(PATIENCE) == 0
    for group, offsets in recorded["groups"].items():
        member = Consumer({"bootstrap.servers": brokers, "group.id": group})
        places = [TopicPartition(*offset) for offset in offsets]
        member.committed([TopicPartition(*offsets[0][:2])], PATIENCE)  # Waits for the group's coordinator.
        member.commit(offsets=places, asynchronous=False)
        member.close()

    for key, (kind, content) in recorded["keys"].items():
        if kind == "hash":
            redis.hset(key, mapping={name: _bytes(text) for name, text in content.items()})
        elif kind == "zset":
            redis.zadd(key, content)
        else:
            {"list": redis.rpush, "set": redis.sadd, "string": redis.set}[kind](key, *map(_bytes, content))
    # So that these pass for the servers that it was recorded from.
    identities = {"cluster": admin.list_topics(timeout=PATIENCE).cluster_id, "server": redis.info()["run_id"]}
    redis.hset(f"{PREFIX}:store", mapping=identities)


def record(folder):
    with KafkaNode(folder / "kafka") as kafka, RedisNode(folder / "redis") as node:
        with Topics(kafka.brokers, PREFIX) as topics:
            settings = {"kafka_brokers": kafka.brokers, "redis_url": node.url, "topic_prefix": PREFIX}
            use_release(folder / "release", settings, topics)
            listed = AdminClient({"bootstrap.servers": kafka.brokers}).list_topics(timeout=PATIENCE).topics
            names = sorted(name for name in listed if name.startswith(PREFIX))
            records = {name: list(map(_row, topics.read_all(name.partition(".")[2]))) for name in names}
        groups = {
            f"{PREFIX}.{group}": _committed(kafka.brokers, f"{PREFIX}.{group}", names) for group in GROUPS
        }
        redis = node.client()
        keys = {key.decode(): _content(redis, key) for key in sorted(redis.keys())}
    FILE.write_text(json.dumps({"topics": records, "groups": groups, "keys": keys}, indent=1) + "\n")


def _row(record):
    headers = {name: _text(value) for name, value in record.headers() or ()}
    return record.partition(), record.timestamp()[1], _text(record.key()), _text(record.value()), headers


def _committed(brokers, group, names):
    member = Consumer({"bootstrap.servers": brokers, "group.id": group})
    found = member.committed([TopicPartition(name, number) for name in names for number in (0, 1)], PATIENCE)
    member.close()
    return [(each.topic, each.partition, each.offset) for each in found if each.offset > 0]


def _content(redis, key):
    match kind := redis.type(key).decode():
        case "hash":
            return kind, {_text(name): _text(value) for name, value in redis.hgetall(key).items()}
        case "zset":
            return kind, {_text(name): score for name, score in redis.zrange(key, 0, -1, withscores=True)}
        case "string":
            return kind, [_text(redis.get(key))]
    return kind, list(map(_text, redis.lrange(key, 0, -1) if kind == "list" else redis.smembers(key)))


def _text(value):
    return value.decode("latin-1")


def _bytes(text):
    return text.encode("latin-1")


if __name__ == "__main__":
    clean_up_when_terminated()
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(scratch))
