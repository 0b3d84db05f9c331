"""The search and the valuation against brute force, with outlets and every other rule at once."""

from dataclasses import replace
from decimal import Decimal
from random import Random

from tests.optimizer.cases import NOON, lot
from tests.optimizer.selling_referee import SellingReferee
from tests.optimizer.solving import planned
from tests.optimizer.tiny import GRADES, random_bids, tiny_problem
from wheatblend_optimizer.rules.verify_sales import find_sale_faults
from wheatblend_optimizer.search import selling
from wheatblend_schemas.outlets import Bid, Contract
from wheatblend_schemas.plans import LodgedLot, Parcel
from wheatblend_schemas.standard import Prices

SEEDS = range(200)


def selling_problem(seed):
    random, case = Random(f"outlets {seed}"), tiny_problem(seed, rules=seed % 3 > 0)
    steps = int(100 * sum(load.tonnes for load in case.loads))
    outlets = [_outlet(f"O{number}", steps, random) for number in range(random.randint(1, 3))]
    rules = {
        "unpriced_value": random.choice([None, None, Decimal(0), Decimal(200)]),
        "bar_part_sold": random.random() < 0.3,
    }
    lapsed = random.choice([None] * 6 + [*GRADES])
    prices = Prices(
        bids={g: bid for g, bid in case.prices.bids.items() if g != lapsed}, expires=case.prices.expires
    )
    case = replace(case, standard=case.standard.model_copy(update=rules), prices=prices, outlets=outlets)
    if len(case.loads) < 2 or not (last := case.loads[-1]).grade:
        return case
    some = lot(last.grade, **{last.load_id: Decimal(random.randint(1, int(100 * last.tonnes))) / 100})
    sold = {"commit_id": "p", "price": 230, "outlet": random.choice(["O0", None])}
    return random.choice(
        [case] * 4
        + [
            replace(case, parcels=[Parcel(**dict(some), **sold)]),
            replace(case, lodged=[LodgedLot(grade="G2", parts=some.parts, lodge_id="l")]),
            replace(
                case,
                lodged=[LodgedLot(grade="G1", parts=some.parts, lodge_id="l")],
                parcels=[Parcel(**dict(lot("G1", **{last.load_id: "0.01"})), lodge_id="l", **sold)],
            ),
        ]
    )


def _outlet(name, steps, random):
    def prices():
        return {
            grade: random.choice([215, 240, 245, 260, 290])
            for grade in random.sample(GRADES, random.randint(1, 2))
        }

    terms = {
        "prices": prices(),
        "site": random.choice([None, None, "N", "S"]),
        "site_prices": {"S": prices()} if random.random() < 0.15 else {},
        "tonnes": Decimal(random.randint(1, max(1, 2 * steps // 3))) / 100,
    }
    if random.random() < 0.55:
        return Contract(contract_id=name, washout_fee=random.choice([0, 10, 60]), **terms)
    terms["tonnes"] = random.choice([None, terms["tonnes"], terms["tonnes"]])
    return Bid(bid_id=name, expires=NOON if random.random() < 0.1 else None, **terms)


def test_the_value_equals_brute_force_and_the_bound_is_never_below_it():
    earning = blended_down = short = 0
    for seed in SEEDS:
        case = selling_problem(seed)
        referee, plan = SellingReferee(case), planned(case, seed=seed)
        best = referee.best_uplift()
        assert referee.uplift(plan.lots) == plan.uplift == best <= plan.upper_bound, f"seed {seed}"
        earning += best > 0
        if plan.sales is not None:
            takings = sum(sale.tonnes * sale.price for sale in plan.sales)
            assert plan.value == takings - sum(fill.washout for fill in plan.contracts), f"seed {seed}"
            assert plan.value_unblended == referee.value_of(()), f"seed {seed}"
            assert find_sale_faults(case, plan.lots, plan.sales) == [], f"seed {seed}"
            assert all(
                sum(each.tonnes for each in sale.tickets) == sale.tonnes for sale in plan.sales if sale.outlet
            )
            blended_down += any(each.uplift < 0 for each in plan.lots)
            short += any(fill.short for fill in plan.contracts)
    assert earning > len(SEEDS) / 3 and blended_down > 10 and short > 10


def test_a_warm_start_holds_when_prices_and_outlets_change():
    for seed in SEEDS[:30]:
        case = selling_problem(seed)
        previous = planned(case, iterations=1)
        moved = replace(case, prices=Prices(bids=random_bids(Random(seed))), outlets=case.outlets[seed % 2 :])
        plan, best = planned(moved, previous), SellingReferee(moved).best_uplift()
        assert plan.uplift == best <= plan.upper_bound, f"seed {seed}"


def test_the_bound_holds_when_the_search_sees_only_some_of_the_outlets(monkeypatch):
    monkeypatch.setattr(selling, "MOST_ROUTES", 1)
    missed = 0
    for seed in SEEDS[:30]:
        case = selling_problem(seed)
        referee, plan = SellingReferee(case), planned(case, iterations=1)
        best = referee.best_uplift()
        assert 0 <= referee.uplift(plan.lots) == plan.uplift <= best <= plan.upper_bound, f"seed {seed}"
        missed += plan.uplift < best
    assert missed
