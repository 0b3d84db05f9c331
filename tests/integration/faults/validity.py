"""Whether a plan is valid and rightly valued, in exact fractions and with none of the product's code."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from testbed.events import Json

HALF_A_CENT = Fraction(1, 200)


def plan_faults(plan: Json, loads: Json, grades: Json, prices: Json, max_splits: int) -> Iterator[str]:
    """`loads` is by id, `grades` holds each grade's limits by name, and `prices` the live bids."""
    pieces: defaultdict[str, list[Fraction]] = defaultdict(list)
    uplift = Fraction()
    for lot in plan["lots"]:
        if unknown := [part["load_id"] for part in lot["parts"] if part["load_id"] not in loads]:
            yield f"it blends loads that are not there: {unknown}"
            return
        parts = [(loads[part["load_id"]], Fraction(part["tonnes"])) for part in lot["parts"]]
        if unpriced := {lot["grade"], *(load["grade"] for load, _ in parts)} - prices.keys():
            yield f"it uses grades that have no bid: {sorted(unpriced)}"
            return
        yield from (f"lot {lot['grade']} {fault}" for fault in _broken_limits(grades[lot["grade"]], parts))
        for load, tonnes in parts:
            if tonnes <= 0 or (tonnes * 100).denominator != 1:
                yield f"it takes {float(tonnes)} t of {load['load_id']}"
            pieces[load["load_id"]].append(tonnes)
            uplift += tonnes * (Fraction(prices[lot["grade"]]) - Fraction(prices[load["grade"]]))

    rests = {load_id: Fraction(loads[load_id]["tonnes"]) - sum(taken) for load_id, taken in pieces.items()}
    yield from (f"it takes more of {load_id} than there is" for load_id, rest in rests.items() if rest < 0)
    splits = sum(len(taken) - 1 + (rests[load_id] > 0) for load_id, taken in pieces.items())
    if splits > max_splits or splits != plan["splits"]:
        yield f"it has {splits} splits, claims {plan['splits']}, and may have {max_splits}"
    if abs(uplift - Fraction(plan["uplift"])) > HALF_A_CENT:
        yield f"it earns {float(uplift):.2f}, but claims {plan['uplift']}"
    if Fraction(plan["upper_bound"]) < Fraction(plan["uplift"]):
        yield f"it earns more than its bound of {plan['upper_bound']}"


def _broken_limits(limits: Json, parts: list[tuple[Json, Fraction]]) -> Iterator[str]:
    total = sum(tonnes for _, tonnes in parts)
    for attribute, sides in limits.items():
        results = [(Fraction(load["quality"][attribute]), tonnes) for load, tonnes in parts]
        average = sum((result * tonnes for result, tonnes in results), Fraction()) / total
        for side, limit in sides.items():
            judged = [result for result, _ in results] if side.startswith("load_") else [average]
            if min(judged) < Fraction(limit) if side.endswith("min") else max(judged) > Fraction(limit):
                yield f"breaks {attribute} {side} {limit}"
