import json

from testbed.events import prices_changed, small_harvest
from testbed.processes import wait_until
from testbed.service import is_alive
from tests.integration.sabotage.patches import hang_in_the_first_solve, sabotaged

GROWERS = [f"grower-{number}" for number in range(30)]


def plan_at(topics, h1, grower="ash"):
    return topics.wait_for("plans", lambda p: p["grower"] == grower and float(p["prices"]["H1"]) == h1)


def test_sigterm_in_mid_work_ends_cleanly_and_the_next_start_is_warm(serve, topics):
    service = serve(workers=2)
    topics.send(*(event for grower in GROWERS for event in small_harvest(grower)))
    first = {grower: plan_at(topics, 320, grower) for grower in GROWERS}
    children, lines_before = service.children(), service.log.count("\n")

    topics.send(prices_changed("port", {"H1": "325"}))
    assert service.stop() == 0
    assert [child for child in children if is_alive(child)] == []
    lines = [json.loads(line) for line in service.log.splitlines()]
    assert [line for line in lines[lines_before:] if line["level"] == "error"] == []

    topics.send(prices_changed("port", {"H1": "330"}))
    service.start()
    for grower in GROWERS:
        plan = plan_at(topics, 330, grower)
        assert (plan["warm"], plan["change"], plan["plan"]["uplift"]) == (True, "repriced", "3000.00")
        assert plan["version"] > first[grower]["version"]


def test_it_is_not_ready_while_redis_is_down_and_rebuilds_an_empty_one(serve, topics, redis_node):
    service = serve()
    topics.send(*small_harvest())
    before = plan_at(topics, 320)

    redis_node.kill()
    wait_until(lambda: service.get("/readyz")[0] == 503, "/readyz to fail")
    topics.send(prices_changed("port", {"H1": "330"}))
    assert service.get("/healthz")[0] == 200
    redis_node.start()

    after = plan_at(topics, 330)
    assert (after["plan"]["uplift"], after["load_count"]) == ("3000.00", 2)
    assert after["version"] > before["version"]
    assert topics.read_all("dead-letters") == []
    service.wait_until_ready()


def test_a_worker_that_hangs_with_work_waiting_fails_healthz_and_is_replaced(serve, topics):
    service = serve(stall_seconds=6, session_timeout_seconds=3, launcher=sabotaged(hang_in_the_first_solve))
    [stuck] = service.workers()
    topics.send(*small_harvest())

    wait_until(lambda: service.get("/healthz")[0] == 503, "/healthz to fail")
    assert plan_at(topics, 320)["plan"]["uplift"] == "2000.00"
    assert not is_alive(stuck)
    assert service.metric("wheatblend_restarts_total") >= 1
    wait_until(lambda: service.get("/healthz")[0] == 200, "/healthz to pass")


def test_a_frozen_worker_is_replaced(serve, topics):
    service = serve(stall_seconds=6, session_timeout_seconds=3)
    [frozen] = service.workers()
    frozen.suspend()
    topics.send(*small_harvest())

    assert plan_at(topics, 320)["plan"]["uplift"] == "2000.00"
    assert not is_alive(frozen)
