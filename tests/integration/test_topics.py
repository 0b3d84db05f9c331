import pytest
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic

from testbed.events import small_harvest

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
    for made in admin.create_topics(existing).values():
        made.result(60)

    service = serve(partitions=5, retention_days=200)

    counts = partition_counts(admin, topics.prefix)
    assert counts.keys() == {*CONTRACT, "replans"}
    assert counts["replans"] == counts["loads"] == counts["statuses"] == 5
    for name in set(CONTRACT) - lossy.keys() - sound.keys():
        config = config_of(admin, f"{topics.prefix}.{name}")
        kept = (config["cleanup.policy"], config["retention.ms"], config["retention.bytes"])
        assert kept == ("delete", str(200 * DAY), "-1"), name

    warnings = " ".join(line["note"] for line in service.logged("unsafe_topic") if line["level"] == "warning")
    assert {name for name in CONTRACT if f"{topics.prefix}.{name}" in warnings} == lossy.keys()
    assert config_of(admin, f"{topics.prefix}.prices")["cleanup.policy"] == "compact"

    topics.send(*small_harvest())
    assert topics.wait_for("plans")["plan"]["uplift"] == "2000.00"


def test_it_runs_on_an_operators_own_topics_when_told_to_make_none(admin, serve, topics):
    names = [f"{topics.prefix}.{name}" for name in (*CONTRACT, "replans")]
    for made in admin.create_topics([NewTopic(name, 2) for name in names]).values():
        made.result(60)

    serve(create_topics="false")
    topics.send(*small_harvest())

    assert topics.wait_for("plans")["plan"]["uplift"] == "2000.00"
    assert partition_counts(admin, topics.prefix) == dict.fromkeys((*CONTRACT, "replans"), 2)
