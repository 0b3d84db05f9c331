"""A user who has only the ACLs that the docs list, less one."""

import asyncio

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
)

from testbed.events import small_harvest
from testbed.processes import PATIENCE, wait_until
from wheatblend.errors import Misconfigured
from wheatblend.kafka.topics import ensure_topics
from wheatblend.settings.service import Settings


def acl(kind, name, operation, user, permission="ALLOW"):
    return (
        ResourceType[kind],
        name,
        ResourcePatternType.PREFIXED,
        f"User:{user}",
        "*",
        AclOperation[operation],
        AclPermissionType[permission],
    )


def in_force(admin, rule):
    """The broker applies a change some time after the controller has confirmed it."""
    return admin.describe_acls(AclBindingFilter(*rule)).result(PATIENCE)


def add(admin, *rules):
    for request in admin.create_acls([AclBinding(*rule) for rule in rules]).values():
        request.result(PATIENCE)
    wait_until(lambda: all(in_force(admin, rule) for rule in rules), "the ACLs to be in force")


def remove(admin, rule):
    for request in admin.delete_acls([AclBindingFilter(*rule)]).values():
        request.result(PATIENCE)
    wait_until(lambda: not in_force(admin, rule), "the ACL to be gone")


@pytest.fixture
def closed_cluster(admin):
    """The broker opens a resource that has no ACL to everyone, and the cluster's Create covers any topic."""
    cluster = (ResourceType.BROKER, "kafka-cluster", ResourcePatternType.LITERAL)
    rule = (*cluster, "User:another", "*", AclOperation.CREATE, AclPermissionType.ALLOW)
    add(admin, rule)
    yield
    remove(admin, rule)


@pytest.mark.usefixtures("closed_cluster")
def test_a_missing_acl_is_named_at_start_up_and_on_the_probe_and_loses_nothing(
    admin, serve, topics, login, credentials
):
    user, start = credentials.user, f"{topics.prefix}."
    operations = ("READ", "WRITE", "DESCRIBE_CONFIGS", "ALTER_CONFIGS")
    granted = [acl("TOPIC", start, operation, user) for operation in operations]
    granted += [acl("GROUP", start, "READ", "another"), acl("GROUP", f"{start}workers", "READ", user)]
    add(admin, *granted)

    with pytest.raises(Misconfigured, match=r"which it must create\. The service needs .* also Create"):
        asyncio.run(ensure_topics(Settings(topic_prefix=topics.prefix, **login)))
    add(admin, acl("TOPIC", start, "CREATE", user))

    refused = serve(wait=False, **login)
    assert refused.process.wait(PATIENCE) == 2
    assert f"access to group {start}alerts. The service needs Read and Write" in " ".join(refused.log.split())

    group = acl("GROUP", f"{start}alerts", "READ", user)
    add(admin, group)
    service = serve(session_timeout_seconds=6, **login)

    def says(words):
        status, body = service.get("/readyz")
        return status == 503 and words in body

    remove(admin, group)
    wait_until(lambda: says(f"group {start}alerts"), "the probe to name the group")
    plans = acl("TOPIC", f"{start}plans", "WRITE", user, "DENY")
    add(admin, plans)
    topics.send(*small_harvest())
    wait_until(lambda: says(f"topic {start}plans"), "the probe to name the topic")
    assert {line["level"] for line in service.logged("kafka_refused")} == {"error"}
    assert service.get("/healthz")[0] == 200

    add(admin, group)
    remove(admin, plans)
    assert topics.wait_for("alerts")["gain"] == "2000.00"
    wait_until(service.is_ready, "the probe to recover")
