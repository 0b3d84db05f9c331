"""Creating the service's topics, and warning of existing ones that would lose events."""

import asyncio
import time
from typing import NamedTuple

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import (
    InvalidConfigurationError,
    KafkaError,
    PolicyViolationError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
    UnknownTopicOrPartitionError,
    for_code,
)

from wheatblend.errors import Misconfigured, Unavailable
from wheatblend.kafka.acls import check_topics
from wheatblend.kafka.cluster import Cluster, asking, describe
from wheatblend.kafka.connection import client_options
from wheatblend.kafka.faults import not_authorised
from wheatblend.kafka.timestamps import use_brokers_time
from wheatblend.kafka.topic_configs import ESSENTIAL, REQUIRED_TOPICS, config_of, dangers, partitions_of
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic

_CREATE_SECONDS = 60
_UNKNOWN = UnknownTopicOrPartitionError.__name__
_REFUSALS_OF_A_SETTING = (PolicyViolationError.errno, InvalidConfigurationError.errno)


class _Refusal(NamedTuple):
    code: int
    cause: str


async def ensure_topics(settings: Settings) -> list[str]:
    """Wait until every topic exists, creating them if that is allowed. Returns warnings."""
    cluster = await _reach(settings)
    check_topics(settings, {topic: why for topic, why in cluster.missing.items() if topic in REQUIRED_TOPICS})
    warnings = await _administer(settings, cluster) if settings.create_topics else []
    deadline = time.monotonic() + settings.connect_seconds
    while True:
        missing = (await describe(settings, Topic, create=not settings.create_topics)).missing
        if missing.keys().isdisjoint(REQUIRED_TOPICS):
            break
        if time.monotonic() > deadline:
            names = ", ".join(f"{settings.topic(topic)} ({reason})" for topic, reason in missing.items())
            raise Unavailable(f"Kafka lacks {names}; create them, or set WHEATBLEND_CREATE_TOPICS=true")
        await asyncio.sleep(0.2)
    # One that has just been created may not show yet.
    absent = {topic: why for topic, why in missing.items() if not settings.create_topics or why != _UNKNOWN}
    return warnings + [
        f"topic {settings.topic(topic)} cannot be used ({why}), so no destination or revocation is kept"
        for topic, why in absent.items()
    ]


async def ensure_topics_for_command(settings: Settings) -> None:
    """A command may come before any `serve`, and must not have the broker make topics that lose events."""
    if _UNKNOWN in (await describe(settings, Topic)).missing.values():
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
            warnings = await _create(
                admin,
                settings,
                [
                    _new_topic(settings, topic, cluster)
                    for topic, why in cluster.missing.items()
                    if why == _UNKNOWN
                ],
            )
            try:
                warnings += await _inspect(admin, settings, list(cluster.partitions))
                return warnings + await use_brokers_time(admin, settings, cluster.partitions)
            except KafkaError as error:
                return [*warnings, f"the topics' configuration could not be checked: {error}"]
    finally:
        await admin.close()


def _new_topic(settings: Settings, topic: Topic, cluster: Cluster) -> NewTopic:
    replicas = settings.replication_factor or min(3, cluster.brokers)
    config = config_of(settings, topic, replicas)
    return NewTopic(settings.topic(topic), partitions_of(settings, topic), replicas, topic_configs=config)


async def _create(admin: AIOKafkaAdminClient, settings: Settings, topics: list[NewTopic]) -> list[str]:
    """Returns a warning for each optional setting that the broker's policy would not allow."""
    warnings = []
    refusals = await _refusals(admin, topics)
    retried = [t for t in topics if t.name in refusals and refusals[t.name].code in _REFUSALS_OF_A_SETTING]
    for topic in retried:
        wanted = topic.topic_configs
        allowed = {name: wanted[name] for name in ESSENTIAL if name in wanted}
        for name in (name for name in wanted if name not in ESSENTIAL):
            topic.topic_configs = allowed | {name: wanted[name]}
            if refusal := (await _refusals(admin, [topic], validate_only=True)).get(topic.name):
                warnings.append(
                    f"topic {topic.name} was created without {name}={wanted[name]}: {refusal.cause}"
                )
            else:
                allowed[name] = wanted[name]
        topic.topic_configs = allowed
        del refusals[topic.name]
    for name, refusal in (refusals | await _refusals(admin, retried)).items():
        if refusal.code == TopicAuthorizationFailedError.errno:
            raise not_authorised(settings, f"topic {name}, which it must create")
        raise Unavailable(f"Kafka would not create the topic {name}: {refusal.cause}")
    return warnings


async def _refusals(
    admin: AIOKafkaAdminClient, topics: list[NewTopic], *, validate_only: bool = False
) -> dict[str, _Refusal]:
    """Create the topics, and say why each that was refused was."""
    errors = (await admin.create_topics(topics, validate_only=validate_only)).topic_errors if topics else []
    return {
        name: _Refusal(code, next(filter(None, detail), for_code(code).__name__))
        for name, code, *detail in errors
        if code not in (0, TopicAlreadyExistsError.errno)
    }


async def _inspect(admin: AIOKafkaAdminClient, settings: Settings, topics: list[Topic]) -> list[str]:
    names = {settings.topic(topic): topic for topic in topics}
    answers = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name) for name in names])
    warnings = []
    for code, _, _, name, rows in (resource for answer in answers for resource in answer.resources):
        found = dangers(settings, names[name], {row[0]: row[1] for row in rows})
        unchecked = [f"could not be checked: {for_code(code).__name__}"]
        warnings += [f"topic {name} {danger}" for danger in (unchecked if code else found)]
    return warnings
