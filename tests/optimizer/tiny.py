"""Seeded problems small enough to enumerate. Values are coarse, so that ties and exact limits are common."""

from datetime import timedelta
from decimal import Decimal
from random import Random

from tests.optimizer.cases import NOON, load, sold
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.standard import Prices, Standard

GRADES = ("G1", "G2", "G3")


def tiny_problem(seed: int, rules: bool) -> Problem:
    """With splits allowed, loads weigh a few steps of 10 kg; without, they are truck loads."""
    random = Random(f"{seed} {rules}")
    chance = (lambda odds: random.random() < odds) if rules else (lambda odds: False)
    max_splits = random.choice([0, 0, 1, 2, "unlimited"])
    if max_splits:
        weights = [random.randint(1, 3) for _ in range(random.choice([0, 1, 2, 3, 3, 3, 4, 4, 4, 4]))]
    else:
        weights = [random.choice([2000, 2000, random.randint(1, 4500)]) for _ in range(random.randint(2, 6))]
    tonnes = [Decimal(steps) / 100 for steps in weights]
    typical = max(tonnes, default=Decimal(1))
    loads = [_load(f"L{number}", weight, random, chance) for number, weight in enumerate(tonnes)]
    committed = [
        sold(
            random.choice(GRADES), **{each.load_id: Decimal(random.randint(1, int(each.tonnes * 100))) / 100}
        )
        for each in loads[:1]
        if chance(0.25)
    ]
    expiry = NOON + timedelta(hours=random.randint(-1, 1))
    return Problem(
        loads,
        _standard(typical, random, chance),
        Prices(bids=random_bids(random), expires={random.choice(GRADES): expiry} if chance(0.1) else {}),
        max_splits,
        committed,
        [each.load_id for each in loads if chance(0.04)],
        NOON,
    )


def random_bids(random: Random) -> dict[str, int]:
    """Mostly in the grades' order, but also equal, and with a cheaper grade priced above a better one."""
    bids = random.choice([(260, 240, 220)] * 3 + [(300, 225, 220), (241, 240, 200), (240, 240, 220)])
    if random.random() < 0.2:
        bids = [random.choice([220, 240, 260]) for _ in GRADES]
    return dict(zip(GRADES, bids, strict=True))


def _load(load_id, tonnes, random, chance):
    protein = Decimal(random.randint(19, 27)) / 2
    screenings = random.choice([1, 2, 3, 4, 5, 6, 7])
    earned = "G3" if screenings > 5 or protein < 11 else "G2" if protein < 12 else "G1"
    return load(
        load_id,
        tonnes,
        random.choice([earned] * 6 + [None, random.choice(GRADES)]),
        protein,
        screenings=screenings,
        falling_number=None if chance(0.08) else random.choice([450] * 6 + [350] * 6 + [300, 250, 200, 50]),
        variety_class=random.choice(["AH", "AH", "AH", "APW"]),
        highest_grade=random.choice(GRADES) if chance(0.1) else None,
        tags={} if chance(0.03) else {"site": random.choice("NNS")},
    )


def _standard(typical, random, chance):
    shared = {"screenings": {"max": 5}, "falling_number": {"min": 300}}
    first = {
        "min": 12,
        "max": random.choice([None, None, "12.5"]),
        "load_min": random.choice([None, None, 11]),
    }
    limits = [
        shared | {"protein": first},
        shared
        | {"protein": {"min": 11}, "screenings": {"max": 5, "load_max": random.choice([None, None, 6])}},
        {"screenings": {"max": 10}},
    ]
    grades = [
        {
            "name": name,
            "limits": limit,
            "classes": ["AH"] if name == "G1" and random.random() < 0.3 else [],
            "closed": chance(0.08),
            "cap_tonnes": typical * random.choice([1, Decimal("1.5"), 2]) if chance(0.2) else None,
        }
        for name, limit in zip(GRADES, limits, strict=True)
    ]
    return Standard(
        grades=grades,
        attributes={
            "protein": {"margin": "0.25" if chance(0.2) else 0},
            "falling_number": {
                "blend": "liquefaction" if chance(0.5) else "mean",
                "untested": "meets_received_grade" if chance(0.5) else "stays_out",
            },
        },
        entry={"screenings": {"max": 6}} if chance(0.15) else {},
        lots_within=["site"] if chance(0.25) else [],
        min_lot_tonnes=typical * random.choice([1, Decimal("1.5"), 2]) if chance(0.25) else 0,
        fees={
            "per_split": random.choice(["0.05", "0.30"]) if chance(0.3) else 0,
            "per_tonne_moved": random.choice([3, 20]) if chance(0.3) else 0,
        },
        deadline=NOON + timedelta(hours=random.randint(0, 1)) if chance(0.04) else None,
    )
