"""What a request sees on a real broker and Redis, when facts are slow to reach the store."""

from uuid import uuid4

from confluent_kafka import Producer

from testbed import events
from testbed.events import Event
from testbed.processes import PATIENCE, wait_until

LOT = {"grade": "H1", "parts": [{"load_id": "L1", "tonnes": 100}, {"load_id": "L2", "tonnes": 100}]}


def commit(grower):
    data = {"grower": grower, "market": "port", "request_id": "r1", **LOT}
    return Event("commit-requests", f"{grower}/port", "commit.requested", data)


def answer(topics, grower):
    return topics.wait_for("commits", lambda data: data["grower"] == grower)


def test_a_request_sees_facts_that_came_in_transactions_or_while_redis_was_full(
    serve, topics, kafka, redis_node
):
    service = serve()
    growers = [f"grower-{number}" for number in range(10)]
    topics.send(*events.small_harvest(), *(events.small_harvest(name)[2] for name in ("box", *growers)))
    producer = Producer({"bootstrap.servers": kafka.brokers, "transactional.id": uuid4().hex})
    producer.init_transactions(PATIENCE)

    def in_a_transaction(price):
        producer.begin_transaction()
        for partition in producer.list_topics(topic := f"{topics.prefix}.prices").topics[topic].partitions:
            producer.produce(
                topic, events.prices_changed("port", {"H1": price}).encode(), partition=partition
            )
        producer.flush(PATIENCE)

    # The topic then ends with a marker, which no consumer is ever given.
    in_a_transaction("330")
    producer.commit_transaction(PATIENCE)
    topics.send(commit("ash"))
    assert answer(topics, "ash")["price"] == "330"

    # This price is confirmed, but no consumer can read it until the transaction before it ends.
    in_a_transaction("999")
    topics.send(events.prices_changed("port", {"H1": "340"}))
    topics.send(commit("box"))
    wait_until(
        lambda: 'wheatblend_lag{topic="commit-requests"} 1' in service.get("/metrics")[1], "the request"
    )
    producer.abort_transaction(PATIENCE)
    assert answer(topics, "box")["price"] == "340"

    with redis_node.client() as redis:
        redis.config_set("maxmemory", 1)
        topics.send(*(events.loads_removed(grower, "port", ["L2"]) for grower in growers))
        topics.send(*map(commit, growers))
        wait_until(lambda: "RedisFull" in service.log, "a worker to find Redis full")
        redis.config_set("maxmemory", 0)
    assert {answer(topics, grower).get("reason") for grower in growers} == {"lot 1 (H1): there is no load L2"}
