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


def acl(kind, name, operation, user, permission="ALLOW", form=AclBinding):
    return form(
        ResourceType[kind],
        name,
        ResourcePatternType.PREFIXED,
        f"User:{user}",
        "*",
        AclOperation[operation],
        AclPermissionType[permission],
    )


def finish(requests):
    for request in requests.values():
        request.result(PATIENCE)


@pytest.fixture
def closed_cluster(admin):
    """The broker opens a resource that has no ACL to everyone, and the cluster's Create covers any topic."""
    cluster = (ResourceType.BROKER, "kafka-cluster", ResourcePatternType.LITERAL)
    rule = (*cluster, "User:another", "*", AclOperation.CREATE, AclPermissionType.ALLOW)
    finish(admin.create_acls([AclBinding(*rule)]))
    yield
    finish(admin.delete_acls([AclBindingFilter(*rule)]))


@pytest.mark.usefixtures("closed_cluster")
def test_a_missing_acl_is_named_at_start_up_and_on_the_probe_and_loses_nothing(
    admin, serve, topics, login, credentials
):
    user, start = credentials.user, f"{topics.prefix}."
    operations = ("READ", "WRITE", "DESCRIBE_CONFIGS", "ALTER_CONFIGS")
    granted = [acl("TOPIC", start, operation, user) for operation in operations]
    granted += [acl("GROUP", start, "READ", "another"), acl("GROUP", f"{start}workers", "READ", user)]
    finish(admin.create_acls(granted))

    with pytest.raises(Misconfigured, match=r"which it must create\. The service needs .* also Create"):
        asyncio.run(ensure_topics(Settings(topic_prefix=topics.prefix, **login)))
    finish(admin.create_acls([acl("TOPIC", start, "CREATE", user)]))

    refused = serve(wait=False, **login)
    assert refused.process.wait(PATIENCE) == 2
    assert f"access to group {start}alerts. The service needs Read and Write" in " ".join(refused.log.split())

    group = ("GROUP", f"{start}alerts", "READ", user)
    finish(admin.create_acls([acl(*group)]))
    service = serve(session_timeout_seconds=6, **login)

    def says(words):
        status, body = service.get("/readyz")
        return status == 503 and words in body

    finish(admin.delete_acls([acl(*group, form=AclBindingFilter)]))
    wait_until(lambda: says(f"group {start}alerts"), "the probe to name the group")
    plans = ("TOPIC", f"{start}plans", "WRITE", user, "DENY")
    finish(admin.create_acls([acl(*plans)]))
    topics.send(*small_harvest())
    wait_until(lambda: says(f"topic {start}plans"), "the probe to name the topic")
    assert {line["level"] for line in service.logged("kafka_refused")} == {"error"}
    assert service.get("/healthz")[0] == 200

    finish(admin.create_acls([acl(*group)]))
    finish(admin.delete_acls([acl(*plans, form=AclBindingFilter)]))
    assert topics.wait_for("alerts")["gain"] == "2000.00"
    wait_until(service.is_ready, "the probe to recover")
