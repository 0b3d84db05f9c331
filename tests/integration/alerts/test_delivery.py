"""From a price on real Kafka to a webhook and an email."""

import json
import time

import pytest
from confluent_kafka import Producer

from testbed.processes import wait_until
from testbed.topics import data_of
from tests.service.alerts.farm import an_alert, opening, prices
from tests.service.alerts.receivers import LOOPBACK, Receiver, destinations_file, mailbox, webhook
from wheatblend_schemas.events.wire import encode


@pytest.fixture
def alerting(serve, tmp_path):
    def start(*destinations, **settings):
        path = destinations_file(tmp_path, *destinations)
        return serve(
            alert_destinations_file=path,
            alert_private_networks=LOOPBACK,
            alert_retry_seconds=0.2,
            session_timeout_seconds=6,
            **settings,
        )

    return start


def alerts_on(topics):
    """Each distinct event once."""
    events = [
        json.loads(value) for value in dict.fromkeys(record.value() for record in topics.read_all("alerts"))
    ]
    return [(event["data"]["sequence"], event["data"]["gain"]) for event in events]


def test_a_price_move_is_one_webhook_and_one_email_and_a_hundred_small_ones_are_none(alerting, topics):
    with Receiver() as desk, mailbox() as mail:
        destinations = webhook("desk", desk), {"name": "mail", "apprise": mail.url}
        hosts = [alerting(*destinations, http_secret="s" * 32, http_host="127.0.0.1") for _ in range(2)]
        topics.send(*opening())
        wait_until(lambda: desk.calls and mail.messages, "the first plan's alert")

        # Each of these changes the lots, for a gain of about 50.
        for move in range(100):
            bid = f"{397.4 if move % 2 == 0 else 398.4:.1f}{move:02}"
            topics.send(prices(H1=bid))
            if move % 5 == 4:
                topics.wait_for("plans", lambda data, bid=bid: data["prices"]["H1"] == bid)
        assert sum(data_of(plan)["change"] == "reblended" for plan in topics.read_all("plans")) >= 19

        topics.send(prices(H1="390"))
        wait_until(lambda: len(desk.calls) >= 2 and len(mail.messages) >= 2, "the second alert")
        assert [host.stop() for host in hosts] == [0, 0]

    assert alerts_on(topics) == [(1, "1000.00"), (2, "800.00")]
    assert (len(desk.calls), len(mail.messages)) == (2, 2)
    alert = desk.calls[1].verified()["data"]
    assert alert["text"] == "ash at port: H1 down 10/t. Move 4 loads to blend 200 t H2. Worth AUD 800 more."
    assert mail.messages[1].get_content().splitlines() == [alert["text"], alert["link"]]
    assert all(alert["link"].partition("#")[2] not in host.log for host in hosts)
    assert data_of(topics.read_all("alerts")[-1])["link"] == alert["link"], "as the first release had it"


def test_with_a_key_a_destination_gets_a_signed_link_and_no_topic_has_it(alerting, topics):
    def status_for(token):
        return service.get("/v1/plan?grower=ash&market=port", {"Authorization": f"Bearer {token}"})[0]

    with Receiver() as desk, Receiver(410) as gone:
        secrets = {"http_secret": "s" * 32, "alert_destinations_key": "k" * 32}
        service = alerting(webhook("desk", desk), webhook("gone", gone), http_host="127.0.0.1", **secrets)
        topics.send(*opening())
        wait_until(lambda: desk.calls and service.logged("alert_undelivered"), "a delivery and a dead letter")

    token = desk.calls[0].verified()["data"]["link"].partition("#")[2]
    assert status_for(token) == 200
    for topic in ("alerts", "dead-letters"):
        assert topics.wait_for(topic)["link"] == f"{service.url}/g?grower=ash&market=port"


def test_a_failing_receiver_gets_its_alert_across_a_kill_and_the_loss_of_redis(
    alerting, topics, redis_node, kafka
):
    with Receiver(503) as desk, Receiver(410) as gone:
        service = alerting(webhook("desk", desk), webhook("gone", gone))
        topics.send(*opening())
        wait_until(lambda: len(desk.calls) >= 2 and service.logged("alert_undelivered"), "two attempts")
        assert "not delivered to gone" in service.run("dead-letters").stdout

        service.kill()
        before = len(desk.calls)
        service.start()
        wait_until(lambda: len(desk.calls) > before, "an attempt after the restart")

        redis_node.client().flushall()
        wait_until(lambda: len(service.logged("alerts_restored")) >= 2, "the alerts to be read back")
        desk.status = 204
        wait_until(lambda: desk.taken, "the delivery")
        assert len({call.id for call in desk.calls}) == 1

        # Had the first alert been forgotten, this would be another first, for all of its 1,300.
        topics.send(prices(H1="390"))
        wait_until(lambda: desk.taken[-1].verified()["data"]["sequence"] == 2, "the next alert")
        assert alerts_on(topics) == [(1, "1000.00"), (2, "800.00")]

        # Neither a stray record nor an alert of last month holds up the next, or is delivered.
        stale, fresh = an_alert("birch"), an_alert("birch", sequence=2)
        producer = Producer({"bootstrap.servers": kafka.brokers})
        for value, days in ((b"stray", 0), (encode(stale), 30), (encode(fresh), 0)):
            sent = int((time.time() - days * 86_400) * 1000)
            producer.produce(f"{topics.prefix}.alerts", value, "birch/port", timestamp=sent)
        producer.flush()
        wait_until(lambda: desk.taken[-1].id == fresh.id, "the fresh alert")
        assert stale.id not in {call.id for call in desk.calls}
