"""A deployment that the first release made is upgraded in place, and then loses its Redis."""

import json

import pytest

from testbed.events import prices_changed
from testbed.processes import wait_until
from testbed.topics import Topics, data_of
from tests.integration.upgrade import recording, release

ASH = "grower=ash&market=port"


@pytest.fixture(params=["recorded", "run"] if release.is_in_this_clone() else ["recorded"])
def used(request, kafka, redis_node, topics, tmp_path):
    """The topics of a deployment that the release has used, beside its Redis."""
    if request.param == "run":
        settings = {
            "kafka_brokers": kafka.brokers,
            "redis_url": redis_node.url,
            "topic_prefix": topics.prefix,
        }
        release.use_release(tmp_path / "release", settings, topics)
        yield topics
    else:
        recording.play(kafka.brokers, redis_node.client())
        with Topics(kafka.brokers, recording.PREFIX) as played:
            yield played


def test_loads_plans_a_sale_and_alerts_are_found_before_and_after_emptying_redis(used, serve, redis_node):
    def distinct(topic):
        return [json.loads(value)["data"] for value in dict.fromkeys(r.value() for r in used.read_all(topic))]

    def get(path):
        status, body = wait_until(lambda: (reply := service.get(path))[0] != 503 and reply, path)
        assert status == 200, body
        return json.loads(body)

    def finds_it_all(h1, above):
        used.send(prices_changed("port", {"H1": h1}))
        plan = used.wait_for("plans", lambda plan: plan["prices"]["H1"] == h1)
        assert (plan["version"] > above, plan["change"], plan["load_count"]) == (True, "repriced", 4)
        assert [lot["lot_id"] for lot in plan["plan"]["lots"]] == [last["plan"]["lots"][0]["lot_id"]]
        assert [lot["commit_id"] for lot in plan["plan"]["committed"]] == [sale["commit_id"]]
        assert get(f"/v1/commits?{ASH}&request_id=sale-1")["answer"]["commit_id"] == sale["commit_id"]
        trades = get("/v1/trades?market=port")["trades"]
        assert [trade["commit_id"] for trade in trades] == [sale["commit_id"]]
        assert {first["version"], last["version"]} <= {
            row["version"] for row in get(f"/v1/history?{ASH}")["plans"]
        }
        return plan["version"]

    assert redis_node.client().hget(f"{used.prefix}:store", "format") == b"1"
    first, *_, last = distinct("plans")
    (sale,), alerts = distinct("commits"), distinct("alerts")
    assert len(alerts) == 2

    service = serve(topic_prefix=used.prefix, checkpoint_seconds=1)
    version = finds_it_all("321", above=last["version"])
    wait_until(lambda: service.logged("checkpoint_written"), "a checkpoint")
    redis_node.client().flushall()
    finds_it_all("322", above=version)
    assert service.logged("store_restored")[-1]["events"] <= 2, "no more than the two new prices"

    # A lot of the release's plan can still be sold, and the alerts go on from where they were.
    used.send(release.request_for(last, "sale-2"))
    assert used.wait_for("commits", lambda answer: answer["request_id"] == "sale-2")["lot"]["grade"] == "H1"
    assert distinct("alerts") == alerts
    used.send(release.delivery("c"))
    assert used.wait_for("alerts", lambda alert: alert not in alerts)["sequence"] == 3
    assert list(map(data_of, used.read_all("dead-letters"))) == []
