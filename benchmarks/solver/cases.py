"""The harvests that are measured: synthetic ones, or any folder of instances."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from random import Random

from wheatblend.synthetic import SEASONS, move_prices, synthetic_loads, synthetic_prices, synthetic_standard
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.files.loads import read_loads
from wheatblend_schemas.files.prices import read_prices
from wheatblend_schemas.files.standard import read_standard
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import CommittedLot, Part
from wheatblend_schemas.source import Source
from wheatblend_schemas.standard import Prices, Standard
from wheatblend_schemas.values import SplitLimit


@dataclass(frozen=True)
class Case:
    name: str
    problem: Problem
    moved_prices: Prices

    def with_splits(self, limit: SplitLimit) -> "Case":
        return replace(self, problem=replace(self.problem, max_splits=limit))


def find_cases(names: Sequence[str], folder: Path | None) -> list[Case]:
    """Without a folder, a name such as `dry-700` is a season and a number of loads."""
    if folder is None:
        return [_synthetic(name) for name in names]
    return [_read(folder / name) for name in names]


def names_in(folder: Path) -> list[str]:
    names = sorted(path.parent.name for path in folder.glob("*/loads.csv"))
    if not names:
        raise InputError(f"{folder} has no folder with a loads.csv in it")
    return names


def _synthetic(name: str) -> Case:
    given, _, count = name.partition("-")
    season = next((season for season in SEASONS if season == given), None)
    if season is None or not count.isdecimal():
        raise InputError(f"case {name!r} is not SEASON-LOADS, with a season from {', '.join(SEASONS)}")
    prices = synthetic_prices(1)
    problem = Problem(synthetic_loads(int(count), 1, season), synthetic_standard(), prices)
    return Case(name, problem, move_prices(prices, 1))


def _read(folder: Path) -> Case:
    standard = read_standard(Source.open(folder / "grades.csv")).standard
    loads = read_loads(Source.open(folder / "loads.csv"), standard=standard).loads
    prices = read_prices(Source.open(folder / "prices.csv"), standard=standard).prices
    path = folder / "prices-moved.csv"
    moved = read_prices(Source.open(path), standard=standard).prices if path.exists() else None
    return Case(folder.name, Problem(loads, standard, prices), moved or move_prices(prices, 1))


def resized(problem: Problem, count: int) -> Problem:
    """An even sample of the loads, or copies with weights jittered by up to 10% and results by up to 2%."""
    random = Random(count)

    def jitter(value: Decimal, thousandths: int) -> Decimal:
        return (value * (1000 + random.randint(-thousandths, thousandths)) / 1000).quantize(Decimal("0.01"))

    def copy(number: int) -> Load:
        load = problem.loads[number * len(problem.loads) // count]
        quality = {attribute: jitter(result, 20) for attribute, result in load.quality.items()}
        return load.model_copy(
            update={"load_id": f"C{number}", "tonnes": jitter(load.tonnes, 100), "quality": quality}
        )

    return replace(problem, loads=[copy(number) for number in range(count)])


def with_every_rule(problem: Problem) -> Problem:
    """Sets each rule of a scheme so that it touches the plan, whatever the harvest."""
    plain, count = problem.standard, len(problem.loads)
    names = [grade.name for grade in plain.grades]
    cap = sum(load.tonnes for load in problem.loads) / 5
    limited = {attribute for grade in plain.grades for attribute in grade.limits}
    attributes = {
        "protein": {"margin": "0.05"},
        "falling_number": {"blend": "liquefaction", "untested": "meets_received_grade"},
    }
    standard = Standard.model_validate(
        {
            "grades": [
                grade.model_dump() | {"cap_tonnes": cap, "closed": grade.name == "ASW9"}
                for grade in plain.grades
            ],
            "attributes": {name: rule for name, rule in attributes.items() if name in limited},
            "entry": {"moisture": {"max": 13}} if "moisture" in limited else {},
            "lots_within": ["site"],
            "min_lot_tonnes": 100,
            "fees": {"per_split": 25, "per_tonne_moved": "0.50"},
            "deadline": problem.at + timedelta(days=1),
        }
    )

    def under_rules(number: int, load: Load) -> Load:
        untested = "falling_number" if number % 10 == 3 else None
        update = {
            "quality": {name: result for name, result in load.quality.items() if name != untested},
            "tags": {"site": f"site {3 * number // count}"} | load.tags,
            "highest_grade": names[len(names) // 4] if number % 20 == 7 else None,
        }
        return load.model_copy(update=update)

    first = next(iter(problem.pool.stocks.values()))
    part = Part(load_id=first.load.load_id, tonnes=round(first.tonnes / 2, 2))
    return replace(
        problem,
        loads=[under_rules(number, load) for number, load in enumerate(problem.loads)],
        standard=standard,
        prices=Prices(bids=problem.prices.bids, expires={names[0]: problem.at}),
        committed=[
            CommittedLot(grade=first.grade, parts=(part,), commit_id="sold", price=problem.bids[first.grade])
        ],
        held_back=[load.load_id for load in problem.loads[11::50]],
    )
