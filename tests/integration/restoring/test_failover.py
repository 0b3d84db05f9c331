"""Redis as it is run: failed over, found through Sentinel, full, and away."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

import httpx

from testbed.events import prices_changed, small_harvest
from testbed.processes import HOST, wait_until
from testbed.redis_node import RedisNode, SentinelNode


def plan_at(topics, h1):
    return topics.wait_for("plans", lambda plan: float(plan["prices"]["H1"]) == h1)


def post(service, event):
    return httpx.post(
        f"{service.url}/v1/events", json=event.envelope(), trust_env=False, timeout=60
    ).status_code


class Relay(socketserver.BaseRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection((HOST, self.server.primary.port)) as redis:
            other = {redis: self.request, self.request: redis}
            while data := (side := select.select(list(other), [], [])[0][0]).recv(65536):
                other[side].sendall(data)


@contextmanager
def endpoint(primary):
    """Like a managed Redis's address: new connections go to the primary, and old ones stay where they are."""
    with socketserver.ThreadingTCPServer((HOST, 0), Relay) as server:
        server.primary, server.daemon_threads, server.block_on_close = primary, True, False
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def test_after_a_planned_failover_workers_leave_the_old_primary(serve, topics, redis_node, tmp_path):
    with RedisNode(tmp_path / "second") as second, endpoint(redis_node) as address:
        second.follow(redis_node)
        service = serve(redis_url=f"redis://{HOST}:{address.server_address[1]}")
        topics.send(*small_harvest())
        before = plan_at(topics, 320)

        with second.client() as client:
            client.replicaof("no", "one")
        address.primary = second
        redis_node.follow(second)
        topics.send(prices_changed("port", {"H1": "330"}))

        after = plan_at(topics, 330)
        assert (after["plan"]["uplift"], after["version"] > before["version"]) == ("3000.00", True)
        service.wait_until_ready()
        assert service.metric("wheatblend_restarts_total") == 0


def test_sentinel_leads_to_the_replica_when_the_primary_dies(serve, topics, redis_node, tmp_path):
    with RedisNode(tmp_path / "second") as second:
        second.follow(redis_node)
        with SentinelNode(tmp_path / "sentinel", redis_node) as sentinel:
            service = serve(redis_url=sentinel.primary_url)
            topics.send(*small_harvest())
            plan_at(topics, 320)

            redis_node.kill()
            topics.send(prices_changed("port", {"H1": "330"}))

            assert plan_at(topics, 330)["plan"]["uplift"] == "3000.00"
            wait_until(lambda: '"3000.00"' in service.get("/v1/plan?grower=ash&market=port")[1], "the page")


def test_writes_are_taken_while_redis_is_full_or_away_and_a_full_one_is_still_read(serve, topics, redis_node):
    service = serve()
    topics.send(*small_harvest())
    plan_at(topics, 320)

    with redis_node.client() as client:
        client.config_set("maxmemory", 1)
    wait_until(lambda: "Redis is full" in service.get("/readyz")[1], "/readyz to say so")
    assert [line["level"] for line in service.logged("redis_full")] == ["error"]
    for path in ("plan", "status", "history"):
        assert service.get(f"/v1/{path}?grower=ash&market=port")[0] == 200, path
    for path in ("/v1/markets", "/v1/market?market=port", "/v1/growers?market=port", "/readyz/writes"):
        assert service.get(path)[0] == 200, path
    assert post(service, prices_changed("port", {"H1": "330"})) == 202
    with redis_node.client() as client:
        client.config_set("maxmemory", 0)
    assert plan_at(topics, 330)["plan"]["uplift"] == "3000.00"

    redis_node.kill()
    wait_until(lambda: "Redis does not answer" in service.get("/readyz")[1], "/readyz to fail")
    assert service.get("/readyz/writes")[0] == 200
    assert post(service, prices_changed("port", {"H1": "340"})) == 202
    redis_node.start()
    assert plan_at(topics, 340)["plan"]["uplift"] == "4000.00"
