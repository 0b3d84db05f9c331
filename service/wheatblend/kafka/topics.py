"""Creating the service's topics, and warning of existing ones that would lose events."""

import asyncio
import time
from collections.abc import Iterator, Mapping

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaError, TopicAlreadyExistsError, UnknownTopicOrPartitionError, for_code

from wheatblend.errors import Misconfigured, Unavailable
from wheatblend.kafka.acls import check_topics
from wheatblend.kafka.cluster import Cluster, asking, describe
from wheatblend.kafka.connection import client_options
from wheatblend.kafka.timestamps import timestamp_config, use_brokers_time
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic

_DAY_MS = 24 * 3600 * 1000
_REPLANS_DAYS = 7
"""Requests carry no facts, and need only outlast an outage."""
_BY_MARKET = (Topic.PRICES, Topic.SETTINGS, Topic.DEAD_LETTERS)
_LARGE = (Topic.PLANS, Topic.COMMITS)
"""The service's own events that grow with a grower's loads."""
_FEW_PARTITIONS = 3
_CREATE_SECONDS = 60


async def ensure_topics(settings: Settings) -> list[str]:
    """Wait until every topic exists, creating them if that is allowed. Returns warnings."""
    cluster = await _reach(settings)
    check_topics(settings, cluster.missing)
    warnings = await _administer(settings, cluster) if settings.create_topics else []
    deadline = time.monotonic() + settings.connect_seconds
    while missing := (await describe(settings, Topic, create=not settings.create_topics)).missing:
        if time.monotonic() > deadline:
            names = ", ".join(f"{settings.topic(topic)} ({reason})" for topic, reason in missing.items())
            raise Unavailable(f"Kafka lacks {names}; create them, or set WHEATBLEND_CREATE_TOPICS=true")
        await asyncio.sleep(0.2)
    return warnings


async def ensure_topics_for_command(settings: Settings) -> None:
    """A command may come before any `serve`, and must not have the broker make topics that lose events."""
    if UnknownTopicOrPartitionError.__name__ in (await describe(settings, Topic)).missing.values():
        await ensure_topics(settings)


async def _reach(settings: Settings) -> Cluster:
    """A broker that is started together with the service may need a moment."""
    deadline = time.monotonic() + settings.connect_seconds
    while True:
        try:
            return await describe(settings, Topic)
        except Unavailable as error:
            if isinstance(error, Misconfigured):
                raise
            if time.monotonic() > deadline:
                raise Unavailable(
                    f"{error}. Check WHEATBLEND_KAFKA_BROKERS and any TLS or SASL settings"
                ) from None
        await asyncio.sleep(0.5)


async def _administer(settings: Settings, cluster: Cluster) -> list[str]:
    admin = AIOKafkaAdminClient(**client_options(settings))
    try:
        async with asking(settings, _CREATE_SECONDS):
            await admin.start()
            if cluster.missing:
                await _create(admin, [_new_topic(settings, topic, cluster) for topic in cluster.missing])
            try:
                warnings = await _inspect(admin, settings, list(cluster.partitions))
                return warnings + await use_brokers_time(admin, settings, cluster.partitions)
            except KafkaError as error:
                return [f"the topics' configuration could not be checked: {error}"]
    finally:
        await admin.close()


def _retention_days(settings: Settings, topic: Topic) -> int:
    return min(_REPLANS_DAYS, settings.retention_days) if topic is Topic.REPLANS else settings.retention_days


def _new_topic(settings: Settings, topic: Topic, cluster: Cluster) -> NewTopic:
    replicas = settings.replication_factor or min(3, cluster.brokers)
    return NewTopic(
        settings.topic(topic),
        num_partitions=min(_FEW_PARTITIONS, settings.partitions)
        if topic in _BY_MARKET
        else settings.partitions,
        replication_factor=replicas,
        topic_configs={
            "cleanup.policy": "delete",
            "retention.ms": str(_retention_days(settings, topic) * _DAY_MS),
            "retention.bytes": "-1",
            "max.message.bytes": str(settings.kafka_max_record_bytes),
            "min.insync.replicas": str(replicas // 2 + 1 if replicas > 2 else 1),
            "unclean.leader.election.enable": "false",
            **timestamp_config(topic),
        },
    )


async def _create(admin: AIOKafkaAdminClient, topics: list[NewTopic]) -> None:
    for name, code, *detail in (await admin.create_topics(topics)).topic_errors:
        if code not in (0, TopicAlreadyExistsError.errno):
            cause = next(filter(None, detail), for_code(code).__name__)
            raise Unavailable(f"Kafka would not create the topic {name}: {cause}")


async def _inspect(admin: AIOKafkaAdminClient, settings: Settings, topics: list[Topic]) -> list[str]:
    names = {settings.topic(topic): topic for topic in topics}
    answers = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name) for name in names])
    warnings = []
    for code, _, _, name, rows in (resource for answer in answers for resource in answer.resources):
        config, topic = {row[0]: row[1] for row in rows}, names[name]
        largest = settings.kafka_max_record_bytes if topic in _LARGE else 0
        found = dangers(config, _retention_days(settings, topic), largest=largest)
        unchecked = [f"could not be checked: {for_code(code).__name__}"]
        warnings += [f"topic {name} {danger}" for danger in (unchecked if code else found)]
    return warnings


def dangers(config: Mapping[str, str], days: int, *, largest: int = 0) -> Iterator[str]:
    """How a topic with this configuration would lose events of `largest` bytes, or within `days`."""
    if "compact" in config.get("cleanup.policy", ""):
        yield "is compacted, but the events under one key are partial; set cleanup.policy=delete"
    if 0 <= (kept := int(config.get("retention.ms", -1))) < days * _DAY_MS:
        yield f"keeps events for {kept / _DAY_MS:.3g} days, not the {days} needed; raise retention.ms"
    if int(config.get("retention.bytes", -1)) >= 0:
        yield "drops its oldest events when it is full; set retention.bytes=-1"
    if config.get("unclean.leader.election.enable") == "true":
        yield "can lose confirmed events when a broker fails; set unclean.leader.election.enable=false"
    if (most := int(config.get("max.message.bytes", largest))) < largest:
        yield f"refuses events of more than {most:,} bytes; set max.message.bytes={largest}"
