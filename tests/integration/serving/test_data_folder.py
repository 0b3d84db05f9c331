"""`serve --data` through kills, and its move onto real servers."""

import json
import os
import signal
import urllib.request
from contextlib import contextmanager

import pytest
import redis

from tests.service.alerts.receivers import LOOPBACK, SECRET, Receiver
from tests.service.running import Service, until
from tests.service.small_market import SmallMarket
from wheatblend.serving.data_folder import folder_redis
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Topic, new_event
from wheatblend_schemas.events.wire import encode

WHOSE = ("--grower", "ash", "--market", "port")
QUERY = "grower=ash&market=port"


@contextmanager
def serving(tmp_path, prefix):
    """Leaving the block kills every process, Redis too, as a power cut would."""
    env = {
        "WHEATBLEND_TOPIC_PREFIX": prefix,
        "WHEATBLEND_ALERT_DESTINATIONS_KEY": "a key for tests, which is long enough",
        "WHEATBLEND_ALERT_PRIVATE_NETWORKS": LOOPBACK,
    }
    with Service.start(tmp_path, env=env, flags=["--data", tmp_path / "farm"]) as service:
        redis_pid = pid_of_redis(service)
        yield service
        os.kill(redis_pid, signal.SIGKILL)
        os.killpg(service.process.pid, signal.SIGKILL)


@pytest.fixture
def receiver():
    with Receiver() as listening:
        yield listening


def pid_of_redis(service):
    with redis.from_url(service.settings.redis_url.get_secret_value()) as client:
        return client.info()["process_id"]


def pause_worker(service):
    """What is sent from now on can be kept only by the journal."""
    (started,) = [line for line in service.logged("process_started") if line["process"] == "worker-0"]
    os.kill(started["pid"], signal.SIGSTOP)


def send(service, tmp_path, kind, text, *flags):
    (tmp_path / "file.csv").write_text(text)
    ran = service.run("send", kind, tmp_path / "file.csv", "--market", "port", *flags)
    assert ran.status == 0, ran.err


def post(service, data):
    headers = {"Content-Type": "application/cloudevents+json"}
    request = urllib.request.Request(f"{service.url}/v1/events", encode(new_event(data)), headers)
    urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60).close()


def plan(service, where):
    def latest():
        status, body = service.get(f"/v1/plan?{QUERY}")
        return status == 200 and where(data := json.loads(body)["data"]) and data

    return until(latest, "the plan", 90)


def test_what_was_confirmed_outlasts_kills_and_a_move_to_real_servers(
    tmp_path, topics, kafka, redis_node, serve, receiver
):
    port, loads = SmallMarket("port"), "load_id,tonnes,grade,protein\n{}1,100,H,11.5\n{}2,100,A,10.5\n"
    with serving(tmp_path, topics.prefix) as service:
        service.produce(Topic.PRICES, b"port", b"not an event")
        until(lambda: service.logged("dead_letter"), "a dead letter", 90)
        send(service, tmp_path, "grades", "grade,protein_min\nH,11\nA,\n")
        pause_worker(service)
        post(service, port.prices(H=240, A=220))
        send(service, tmp_path, "loads", loads.format("L", "L"), "--grower", "ash")
        added = service.run(
            "destinations", "add", "hook", *WHOSE, "--webhook", receiver.url, "--secret", SECRET
        )
        assert added.status == 0, added.err

    with serving(tmp_path, topics.prefix) as service:
        (call,) = until(
            lambda: receiver.taken, "an alert at the destination that was added before the kill", 90
        )
        assert call.verified()["data"]["gain"] == "2000.00"
        first = plan(service, lambda data: data["plan"]["lots"])
        assert (first["load_count"], first["plan"]["uplift"]) == (2, "2000.00")
        lot = first["plan"]["lots"][0]["lot_id"]
        sale = service.run("lot", "commit", lot, "--version", first["version"], *WHOSE)
        assert sale.status == 0, sale.err

    with serving(tmp_path, topics.prefix) as service:
        sold = plan(service, lambda data: data["plan"]["committed"])
        assert (sold["version"] > first["version"], sold["plan"]["lots"]) == (True, [])
        assert "not an event" in service.run("dead-letters", "--json").out
        with pytest.raises(InputError, match="in use by another"), folder_redis(tmp_path / "farm", wait=0):
            pass
        pause_worker(service)
        send(service, tmp_path, "loads", loads.format("M", "M"), "--grower", "ash")

    service.env |= {"WHEATBLEND_KAFKA_BROKERS": kafka.brokers, "WHEATBLEND_REDIS_URL": redis_node.url}
    moved = service.run("migrate", tmp_path / "farm")
    assert moved.status == 0, moved.err
    assert "already holds a store" in service.run("migrate", tmp_path / "farm").err
    real = serve(checkpoint_seconds=1)
    before = plan(real, lambda data: data["plan"]["lots"])
    until(lambda: real.logged("checkpoint_written"), "Kafka to become the record", 90)
    with redis.from_url(redis_node.url) as client:
        client.flushall()
    last = plan(real, lambda data: data["plan"]["lots"] and data["version"] > before["version"])
    assert (last["plan"]["uplift"], last["plan"]["committed"]) == ("2000.00", sold["plan"]["committed"])
    assert before["version"] > sold["version"]
    assert "hook" in service.run("destinations", "list").out


def test_serve_stops_if_its_redis_dies(tmp_path):
    with Service.start(tmp_path, flags=["--data", tmp_path / "farm"]) as service:
        os.kill(pid_of_redis(service), signal.SIGKILL)
        assert service.process.wait(60) == 2
        assert "error: the data folder's redis-server has failed" in service.log()


def test_a_damaged_folder_is_refused_with_the_reason(tmp_path):
    with folder_redis(tmp_path, wait=0) as url:
        redis.from_url(url).set("key", "value")
    (log,) = [path for path in tmp_path.rglob("*.aof") if path.stat().st_size]
    log.write_bytes(b"damage" + log.read_bytes())
    with pytest.raises(OSError, match=r"did not start .* append only file"), folder_redis(tmp_path, wait=10):
        pass
