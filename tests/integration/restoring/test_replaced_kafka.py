import shutil

from testbed.events import Event, prices_changed, small_harvest
from testbed.kafka_node import KafkaNode
from testbed.processes import wait_until
from testbed.topics import Topics


def plan_at(topics, h1):
    return topics.wait_for("plans", lambda plan: float(plan["prices"]["H1"]) == h1)


def test_a_new_cluster_becomes_the_record_of_all_that_redis_holds(serve, redis_node, tmp_path):
    with KafkaNode(tmp_path / "kafka") as kafka:
        service = serve(kafka_brokers=kafka.brokers, topic_prefix="new", checkpoint_seconds=1, partitions=2)
        with Topics(kafka.brokers, "new") as topics:
            topics.send(*small_harvest())
            plan = plan_at(topics, 320)
            lot = {"version": plan["version"], "lot_id": plan["plan"]["lots"][0]["lot_id"]}
            request = {"grower": "ash", "market": "port", "request_id": "r1", **lot}
            topics.send(Event("commit-requests", "ash/port", "commit.requested", request))
            before = topics.wait_for("plans", lambda plan: plan["plan"]["committed"])

        kafka.kill()
        shutil.rmtree(kafka.folder / "data")
        kafka.format()
        kafka.start()

        # The service runs on, and nothing is sent again.
        with Topics(kafka.brokers, "new") as topics:
            again = topics.wait_for("plans", lambda plan: plan["version"] > before["version"] + 1000)
            wait_until(lambda: b"mark" in [r.key() for r in topics.read_all("checkpoints")], "a checkpoint")
            with redis_node.client() as client:
                client.flushall()
            topics.send(prices_changed("port", {"H1": "330"}))
            after = plan_at(topics, 330)

    assert (after["load_count"], after["plan"]["committed"]) == (2, before["plan"]["committed"])
    assert after["version"] > again["version"]
    assert "the Kafka cluster is a new one" in {line["reason"] for line in service.logged("store_doubted")}
