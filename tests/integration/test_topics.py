import asyncio

import pytest
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic

from testbed.events import small_harvest
from testbed.topics import create_topics
from wheatblend.errors import Unavailable
from wheatblend.kafka import topics as creating
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic

DAY = 24 * 3600 * 1000
CONTRACT = ("prices", "loads", "settings", "plans", "statuses", "commit-requests", "commits", "alerts")
CONTRACT += ("dead-letters",)


@pytest.fixture
def admin(kafka):
    return AdminClient({"bootstrap.servers": kafka.brokers, "log_level": 0})


def partition_counts(admin, prefix):
    found = admin.list_topics(timeout=60).topics
    return {
        name.removeprefix(f"{prefix}."): len(topic.partitions)
        for name, topic in found.items()
        if name.startswith(prefix)
    }


def config_of(admin, topic):
    [answer] = admin.describe_configs([ConfigResource("topic", topic)]).values()
    return {name: entry.value for name, entry in answer.result(60).items()}


def test_missing_topics_are_made_to_keep_a_season_and_lossy_ones_are_warned_of(admin, serve, topics):
    lossy = {"prices": {"cleanup.policy": "compact"}, "settings": {"retention.ms": str(DAY)}}
    lossy["commits"] = {"retention.ms": "-1", "retention.bytes": "1000000"}
    lossy["plans"] = {"retention.ms": "-1", "max.message.bytes": "1000000"}
    sound = {"alerts": {"retention.ms": "-1"}}
    existing = [NewTopic(f"{topics.prefix}.{name}", 1, config=c) for name, c in (lossy | sound).items()]
    create_topics(admin, existing)

    service = serve(partitions=5, retention_days=200)

    counts = partition_counts(admin, topics.prefix)
    assert counts.keys() == set(Topic)
    assert counts["replans"] == counts["loads"] == counts["statuses"] == 5
    for name in set(CONTRACT) - lossy.keys() - sound.keys():
        config = config_of(admin, f"{topics.prefix}.{name}")
        kept = (config["cleanup.policy"], config["retention.ms"], config["retention.bytes"])
        days = {"statuses": 3, "commit-requests": 7}.get(name, 200)
        assert kept == ("delete", str(days * DAY), "-1"), name

    warnings = " ".join(line["note"] for line in service.logged("unsafe_topic") if line["level"] == "warning")
    assert {name for name in CONTRACT if f"{topics.prefix}.{name}" in warnings} == lossy.keys()
    assert config_of(admin, f"{topics.prefix}.prices")["cleanup.policy"] == "compact"

    topics.send(*small_harvest())
    assert topics.wait_for("plans")["plan"]["uplift"] == "2000.00"


def ensure_topics_with(setting, kafka, topics, monkeypatch):
    """The broker refuses a nonsensical value as a policy would refuse a sensible one."""
    config_of = creating.config_of
    monkeypatch.setattr(creating, "config_of", lambda *given: config_of(*given) | {setting: "never"})
    settings = Settings(kafka_brokers=kafka.brokers, topic_prefix=topics.prefix, partitions=1)
    return asyncio.run(creating.ensure_topics(settings))


def test_topics_are_made_without_an_optional_setting_that_the_broker_refuses(
    admin, kafka, topics, monkeypatch
):
    warnings = ensure_topics_with("min.insync.replicas", kafka, topics, monkeypatch)

    assert partition_counts(admin, topics.prefix).keys() == set(Topic)
    assert len(warnings) == len(Topic)
    assert all("was created without min.insync.replicas=never" in warning for warning in warnings)
    config = config_of(admin, f"{topics.prefix}.plans")
    assert (config["retention.ms"], config["max.message.bytes"]) == (str(3 * DAY), "8388608")


def test_a_topic_is_not_made_without_its_retention(kafka, topics, monkeypatch):
    with pytest.raises(Unavailable, match=r"would not create the topic .*retention\.ms"):
        ensure_topics_with("retention.ms", kafka, topics, monkeypatch)


def test_it_runs_on_an_operators_own_topics_when_told_to_make_none(admin, serve, topics):
    names = [f"{topics.prefix}.{name}" for name in Topic]
    create_topics(admin, [NewTopic(name, 2) for name in names])

    serve(create_topics="false")
    topics.send(*small_harvest())

    assert topics.wait_for("plans")["plan"]["uplift"] == "2000.00"
    assert partition_counts(admin, topics.prefix) == dict.fromkeys(Topic, 2)
