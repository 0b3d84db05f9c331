"""Having the broker stamp incoming records with its own time.

An event's time is judged against its record's timestamp. Kafka's default is to let the sender set that too,
so a sender whose clock is fast would pass the test, and its facts would outrank their corrections.
"""

from collections.abc import Iterable

import structlog
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic
from wheatblend_schemas.events.wire import INPUTS

_OPTION, _BROKERS_TIME = "message.timestamp.type", "LogAppendTime"
_SET_ON_THE_TOPIC = 1
"""The source of an option's value, in Kafka's description of a topic."""

log = structlog.get_logger()


def timestamp_config(topic: Topic) -> dict[str, str]:
    """For a new topic."""
    return {_OPTION: _BROKERS_TIME} if any(model.topic is topic for model in INPUTS) else {}


async def use_brokers_time(
    admin: AIOKafkaAdminClient, settings: Settings, topics: Iterable[Topic]
) -> list[str]:
    """Switch existing topics over, unless the operator chose otherwise. Returns a warning for each left."""
    asked = [_resource(settings.topic(topic)) for topic in topics if timestamp_config(topic)]
    answers = await admin.describe_configs(asked) if asked else []
    warnings = []
    for code, _, _, name, rows in (resource for answer in answers for resource in answer.resources):
        if code or (_OPTION, _BROKERS_TIME) in (row[:2] for row in rows):
            continue
        own = {option: value for option, value, _, source, *_ in rows if source == _SET_ON_THE_TOPIC}
        if _OPTION not in own:
            # This request replaces all of a topic's own options, so the others are sent with it.
            (altered,) = await admin.alter_configs([_resource(name, own | {_OPTION: _BROKERS_TIME})])
            if not any(error for error, *_ in altered.resources):
                log.info("topic_altered", topic=name, option=_OPTION, value=_BROKERS_TIME)
                continue
        warnings.append(
            f"topic {name} has its senders' timestamps, so one whose clock is fast can outrank later "
            f"corrections; set {_OPTION}={_BROKERS_TIME}"
        )
    return warnings


def _resource(name: str, config: dict[str, str] | None = None) -> ConfigResource:
    return ConfigResource(ConfigResourceType.TOPIC, name, config)
