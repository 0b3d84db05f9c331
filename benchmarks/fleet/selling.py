"""How long a commit waits for its answer, and what forward contracts add to a move."""

import time
from collections.abc import Iterator
from statistics import median, quantiles

import httpx

from benchmarks.fleet.feed import ticking
from benchmarks.fleet.figures import Figure
from benchmarks.fleet.growers import Grower, Market, fleet_of
from benchmarks.fleet.rig import Rig
from benchmarks.fleet.run import Run, spread_over
from testbed.events import Event
from wheatblend.synthetic import synthetic_contracts

COMMITS = 40
SECONDS_BETWEEN_COMMITS = 0.37
"""No multiple of the tick, so that commits come at every point of a round."""
MOVES = 3


def commits(run: Run) -> Iterator[Figure]:
    """Over HTTP, from sending the request to reading its 201. Each is released again, untimed."""
    rig, market = run.rig, run.fleet
    others = [grower for grower in market.growers if grower not in run.sample] or market.growers
    sellers = [others[n] for n in spread_over(len(others), COMMITS)]
    with httpx.Client(base_url=rig.service.url, trust_env=False, timeout=60) as http:
        quiet = list(_commit_times(rig, http, market, sellers))
        with ticking(rig, market):
            busy = list(_commit_times(rig, http, market, sellers))
    for work, times in ((run.work, quiet), (f"{run.work}, a tick a second", busy)):
        yield Figure(
            work, f"a commit to its answer, median of {len(times)}", median(times), "ms", at_most=150
        )
        yield Figure(work, "the same, 90th percentile", quantiles(times, n=10)[-1], "ms")


def _commit_times(rig: Rig, http: httpx.Client, market: Market, sellers: list[Grower]) -> Iterator[float]:
    for grower in sellers:
        rig.follow(SECONDS_BETWEEN_COMMITS)
        account = {"grower": grower.name, "market": market.name}
        plan = http.get("/v1/plan", params=account).raise_for_status().json()["data"]
        if not (lots := plan["plan"]["lots"]):
            continue
        name = f"sale-{time.time_ns()}"
        request = {"request_id": name, "version": plan["version"], "lot_id": lots[0]["lot_id"]}
        began = time.perf_counter()
        response = http.post("/v1/commits", params=account, json=request).raise_for_status()
        yield 1000 * (time.perf_counter() - began)
        release = {"request_id": f"undo-{name}", "commit_id": response.json()["answer"]["commit_id"]}
        http.post("/v1/releases", params=account, json=release).raise_for_status()


def contracts(run: Run) -> Iterator[Figure]:
    """The same growers in two markets, one after the other: as they are, and with half of them contracted."""
    seconds = {}
    for name in ("cash", "contracted"):
        rig, market = run.rig, Market(name, fleet_of(run.options.growers))
        contracted = market.growers[1::2] if name == "contracted" else []
        rig.topics.send(*(_contracts_of(grower, market) for grower in contracted))
        rig.open(market)
        rig.follow(run.options.idle)
        rounds = []
        for _ in range(MOVES):
            rounds.append(rig.time(market, rig.moved(market)))
            rig.follow(run.options.later)
        if unplanned := [
            each.name for each in contracted if not rounds[-1].data(each)["plan"].get("contracts")
        ]:
            raise RuntimeError(f"the plan of {unplanned[0]} has no contracts")
        seconds[name] = median(each.seconds for each in rounds)
        rig.retire(market)
    yield Figure(run.work, f"a move, median of {MOVES}", seconds["cash"], "s")
    yield Figure(run.work, "the same, with contracts for half of them", seconds["contracted"], "s")
    yield Figure(run.work, "their ratio", seconds["contracted"] / seconds["cash"], "times", at_most=2)


def _contracts_of(grower: Grower, market: Market) -> Event:
    made = synthetic_contracts(grower.loads(), market.prices, grower.seed)
    data = {
        "grower": grower.name,
        "market": market.name,
        "contracts": [each.model_dump(mode="json") for each in made],
    }
    return Event("settings", f"{grower.name}/{market.name}", "contracts.changed", data)
