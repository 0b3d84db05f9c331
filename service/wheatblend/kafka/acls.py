"""Checking Kafka's ACLs before any work begins.

A right to read or write cannot be tried without using it, so its lack is reported when it is first needed.
"""

from collections.abc import Mapping
from contextlib import suppress

from aiokafka.client import CoordinationType
from aiokafka.errors import GroupAuthorizationFailedError, KafkaError, TopicAuthorizationFailedError

from wheatblend.kafka.cluster import connected
from wheatblend.kafka.faults import not_authorised
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic


def check_topics(settings: Settings, missing: Mapping[Topic, str]) -> None:
    """Raise Misconfigured if the broker's reason for any of these topics is that this user may not see it."""
    denied = [topic for topic, reason in missing.items() if reason == TopicAuthorizationFailedError.__name__]
    if denied:
        raise not_authorised(settings, ", ".join(f"topic {settings.topic(topic)}" for topic in denied))


async def check_groups(settings: Settings) -> None:
    """Raise Misconfigured if this user may not see one of the service's consumer groups."""
    denied = []
    async with connected(settings) as client:
        for group in (settings.group, settings.alerts_group):
            with suppress(KafkaError):  # A new cluster has no coordinator yet, but checks the ACL first.
                try:
                    await client.coordinator_lookup(CoordinationType.GROUP, group)
                except GroupAuthorizationFailedError:
                    denied.append(f"group {group}")
    if denied:
        raise not_authorised(settings, ", ".join(denied))
