"""How each topic should be configured, and how another configuration would lose events."""

from collections.abc import Iterator, Mapping

from wheatblend.kafka.timestamps import timestamp_config
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic

REQUIRED_TOPICS = tuple(topic for topic in Topic if topic is not Topic.REGISTRY)
ESSENTIAL = ("cleanup.policy", "retention.ms")
"""A topic is not created without these. With the broker's default for any other, it only earns a warning."""

_DAY_MS = 24 * 3600 * 1000
_COMPACTED = (Topic.CHECKPOINTS, Topic.REGISTRY)
_PUBLISHED = (Topic.PLANS, Topic.STATUSES)
"""The checkpoints hold each grower's last plan, so these are kept only for their consumers."""
_REQUESTS = (Topic.REPLANS, Topic.COMMIT_REQUESTS, Topic.DECISIONS)
_REQUEST_DAYS = 7
"""Requests carry no facts, and need only outlast an outage."""
_LARGE = (Topic.PLANS, Topic.COMMITS, Topic.DECISIONS)
"""The service's own events that grow with a grower's loads."""
_MOST_PARTITIONS = {
    Topic.PRICES: 3,
    Topic.SETTINGS: 3,
    Topic.DEAD_LETTERS: 3,
    Topic.DECISIONS: 1,
    Topic.REGISTRY: 1,
}
_PROMPT_COMPACTION = {
    # A restore reads all that has not been compacted, and the broker never compacts its newest segment.
    "segment.ms": str(10 * 60_000),
    "segment.bytes": str(16 * 2**20),
    "min.cleanable.dirty.ratio": "0.2",
    "delete.retention.ms": str(3600_000),
}


def partitions_of(settings: Settings, topic: Topic) -> int:
    return min(settings.partitions, _MOST_PARTITIONS.get(topic, settings.partitions))


def config_of(settings: Settings, topic: Topic, replicas: int) -> dict[str, str]:
    if topic in _COMPACTED:
        keeping = {"cleanup.policy": "compact", **(_PROMPT_COMPACTION if topic == Topic.CHECKPOINTS else {})}
    else:
        retention = str(_retention_days(settings, topic) * _DAY_MS)
        keeping = {"cleanup.policy": "delete", "retention.ms": retention, "retention.bytes": "-1"}
    return {
        **keeping,
        "max.message.bytes": str(settings.kafka_max_record_bytes),
        "min.insync.replicas": str(replicas // 2 + 1 if replicas > 2 else 1),
        "unclean.leader.election.enable": "false",
        **timestamp_config(topic),
    }


def dangers(settings: Settings, topic: Topic, config: Mapping[str, str]) -> Iterator[str]:
    """How this topic would lose events with this configuration."""
    if topic not in _COMPACTED:
        yield from _dangers_of_deleting(config, _retention_days(settings, topic))
    elif "delete" in config.get("cleanup.policy", ""):
        yield "drops old records, but each key's last one is needed for ever; set cleanup.policy=compact"
    if config.get("unclean.leader.election.enable") == "true":
        yield "can lose confirmed events when a broker fails; set unclean.leader.election.enable=false"
    largest = settings.kafka_max_record_bytes
    if topic in _LARGE and (most := int(config.get("max.message.bytes", largest))) < largest:
        yield f"refuses events of more than {most:,} bytes; set max.message.bytes={largest}"


def _dangers_of_deleting(config: Mapping[str, str], days: int) -> Iterator[str]:
    if "compact" in config.get("cleanup.policy", ""):
        yield "is compacted, but the events under one key are partial; set cleanup.policy=delete"
    if 0 <= (kept := int(config.get("retention.ms", -1))) < days * _DAY_MS:
        yield f"keeps events for {kept / _DAY_MS:.3g} days, not the {days} needed; raise retention.ms"
    if int(config.get("retention.bytes", -1)) >= 0:
        yield "drops its oldest events when it is full; set retention.bytes=-1"


def _retention_days(settings: Settings, topic: Topic) -> int:
    if topic in _PUBLISHED:
        return settings.plan_retention_days
    return min(_REQUEST_DAYS, settings.retention_days) if topic in _REQUESTS else settings.retention_days
