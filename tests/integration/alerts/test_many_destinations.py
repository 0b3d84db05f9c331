"""A thousand growers, each with a webhook of their own, on real Kafka and Redis."""

from collections import Counter

from testbed.processes import HOST, wait_until
from tests.service.alerts.farm import an_alert
from tests.service.alerts.receivers import LOOPBACK, SECRET, Receiver
from wheatblend_schemas.events.wire import encode

GROWERS = [f"grower-{number}" for number in range(1000)]


def test_each_gets_one_call_and_none_is_lost_or_called_again_when_redis_is(
    serve, topics, redis_node, tmp_path
):
    secrets = {"alert_destinations_key": "k" * 32, "http_secret": "s" * 32, "http_host": HOST}
    service = serve(alert_private_networks=LOOPBACK, **secrets)
    wait_until(lambda: service.logged("alerts_restored"), "the alerts to start")

    def alert_everyone(sequence):
        for grower in GROWERS:
            topics.produce("alerts", f"{grower}/port", encode(an_alert(grower, sequence)))
        topics.flush()
        wait_until(
            lambda: len(service.logged("alert_delivered")) >= sequence * len(GROWERS), "the deliveries"
        )

    def status_for(token):
        return service.get("/v1/access", {"Authorization": f"Bearer {token}"})[0]

    with Receiver() as gateway:
        file = tmp_path / "destinations.csv"
        rows = (f"{grower},{gateway.url}/{grower},{SECRET}\n" for grower in GROWERS)
        file.write_text("grower,webhook,secret\n" + "".join(rows))
        assert service.run("destinations", "import", file).stdout.startswith("Added 1,000 destinations")
        token = service.run("token", "operator").stdout.strip()
        assert status_for(token) == 200
        assert service.run("token", "revoke", token).returncode == 0

        alert_everyone(1)
        assert Counter(call.path for call in gateway.calls) == {f"/hook/{grower}": 1 for grower in GROWERS}

        # Only Kafka is left to remember the destinations, what has arrived, and the revocation.
        assert service.stop() == 0
        redis_node.client().flushall()
        service.start()
        assert status_for(token) == 401
        wait_until(lambda: len(service.logged("alerts_restored")) >= 2, "the alerts to be read back")
        alert_everyone(2)
        assert service.stop() == 0

    calls = Counter((call.path, call.verified()["data"]["sequence"]) for call in gateway.calls)
    assert calls == {(f"/hook/{grower}", sequence): 1 for grower in GROWERS for sequence in (1, 2)}
    recorded = b"".join(record.value() for record in topics.read_all("registry"))
    assert not any(secret.encode() in recorded for secret in (gateway.url, SECRET[6:], token))
