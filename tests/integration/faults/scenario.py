"""A seeded day of events: shuffled, with repeats, and with bad ones among them."""

import json
import random
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from testbed import events
from testbed.events import Event, Json

MARKETS = ("east", "west")
GRADES = {"H1": (13.0, 380), "H2": (11.5, 355), "APW": (10.5, 335), "ASW": (9.0, 315), "FEED": (0.0, 270)}
"""The least protein, and about what the grade fetches."""
CURRENCIES = ("AUD", "USD", "NZD", "CAD")
"""One for each edition of a standard, so that a plan event shows which edition it was made under."""
LOADS_EACH = 40
REPEATED = 0.1
BAD = 0.02


class Record(NamedTuple):
    topic: str
    key: str
    value: bytes


@dataclass(frozen=True)
class Scenario:
    records: list[Record]
    """In the order of sending."""
    bad: set[bytes]


def make_scenario(seed: int, grower_count: int, event_count: int) -> Scenario:
    """`event_count` different good events; the repeats and the bad ones are on top."""
    chance = random.Random(seed)
    growers = [(f"grower-{number}", MARKETS[number % len(MARKETS)]) for number in range(grower_count)]
    opening = [_standard(market, 0) for market in MARKETS]
    opening += [events.prices_changed(market, _prices(chance, list(GRADES))) for market in MARKETS]
    # No event removes this load, so that every grower ends with a plan.
    opening += [events.loads_delivered(*grower, [_load(chance, "first")]) for grower in growers]
    later = [_standard(market, edition) for market in MARKETS for edition in range(1, len(CURRENCIES))]
    later += [_any_event(chance, *chance.choice(growers)) for _ in range(event_count - len(opening + later))]
    chance.shuffle(later)

    morning = datetime.now(UTC) - timedelta(hours=6)
    day = [
        replace(event, id=f"{seed}-{number}", time=morning + timedelta(seconds=number * 18_000 / event_count))
        for number, event in enumerate(opening + later)
    ]
    good = [Record(event.topic, event.key, event.encode()) for event in day]
    bad = [_bad(chance, number, *chance.choice(growers)) for number in range(round(BAD * event_count))]
    first, rest = good[: len(opening)], good[len(opening) :] + bad
    rest += chance.choices(good + bad, k=round(REPEATED * event_count))
    # The opening stays in front, so that plans are flowing when the first fault comes.
    chance.shuffle(first)
    chance.shuffle(rest)
    return Scenario(first + rest, {record.value for record in bad})


def _standard(market: str, edition: int) -> Event:
    """Each edition is stricter on one attribute and laxer on the other, so lots valid in one may not be."""
    grades = [
        {
            "name": name,
            "limits": {
                "protein": {"min": f"{protein + 0.2 * edition:.1f}"},
                "screenings": {"max": f"{4.4 + 0.2 * edition:.1f}", "load_max": "7"},
            }
            if protein
            else {},
        }
        for name, (protein, _) in GRADES.items()
    ]
    return events.standard_published(market, {"currency": CURRENCIES[edition], "grades": grades})


def _prices(chance: random.Random, grades: list[str]) -> dict[str, str]:
    return {grade: f"{GRADES[grade][1] + chance.uniform(-15, 15):.2f}" for grade in grades}


def _load(chance: random.Random, load_id: str) -> Json:
    protein, screenings = round(chance.uniform(8.5, 14.5), 1), round(chance.uniform(1, 7.5), 1)
    grade = next(name for name, (least, _) in GRADES.items() if protein >= least)
    return {
        "load_id": load_id,
        "tonnes": f"{chance.uniform(10, 60):.2f}",
        "grade": grade if screenings <= 5 else "FEED",
        "quality": {"protein": str(protein), "screenings": str(screenings)},
    }


def _any_event(chance: random.Random, grower: str, market: str) -> Event:
    load_ids = [f"L{number}" for number in chance.sample(range(LOADS_EACH), chance.randint(1, 2))]
    kind = chance.random()
    if kind < 0.7:
        return events.loads_delivered(grower, market, [_load(chance, load_id) for load_id in load_ids])
    if kind < 0.8:
        return events.loads_removed(grower, market, load_ids)
    if kind < 0.83:
        return events.grower_configured(grower, market, max_splits=chance.choice([0, 1, 3]))
    if kind < 0.835:
        return events.prices_changed(market, {chance.choice(list(GRADES)): None})
    return events.prices_changed(market, _prices(chance, chance.sample(list(GRADES), chance.randint(1, 3))))


def _bad(chance: random.Random, number: int, grower: str, market: str) -> Record:
    """Each would change a plan if any part of it were recorded."""
    sound = _load(chance, f"bad-{number}")
    delivery = events.loads_delivered(grower, market, [sound])
    kinds: list[tuple[Event, Json]] = [
        (delivery, {"type": "wheatblend.loads.weighed.v1"}),
        (delivery, {"type": "wheatblend.loads.delivered.v2"}),
        (delivery, {"time": (delivery.time + timedelta(days=400)).isoformat()}),
        (events.loads_delivered(grower, market, [sound, {**sound, "load_id": "x", "tonnes": "-20"}]), {}),
        (events.prices_changed(market, {"H1": "401", "H2": float("nan")}), {}),
        (events.prices_changed(market, {"H1": "402", "H2": 1e30}), {}),
    ]
    if number % (len(kinds) + 1) == len(kinds):
        return Record(delivery.topic, delivery.key, delivery.encode()[:-9])
    event, spoilt = kinds[number % (len(kinds) + 1)]
    return Record(event.topic, event.key, json.dumps(event.envelope() | spoilt).encode())
