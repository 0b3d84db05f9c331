"""The numbers by which a grower's page and downloads know their lots. No new plan changes them."""

from collections import Counter
from collections.abc import Iterable, Mapping

from wheatblend.planning.facts import named
from wheatblend.planning.grower import GrowerFacts
from wheatblend_schemas.plans import Lot, Plan
from wheatblend_schemas.standard import Standard

_LETTERS = {"commit": "C", "lodge": "L", "parcel": "P"}


def lot_numbers(plan: Plan, standard: Standard | None, grower: GrowerFacts) -> dict[str, int | str]:
    """By lot id, commit id or lodge id, with the proposed lots in order of their numbers.

    A proposed lot has its grade's place in the standard, with any tags that lots are kept within. So it needs
    no counter, and stays whatever becomes of other lots. Sales and lodged lots are counted as they are made.
    """
    grades = [grade.name for grade in (standard.grades if standard else ())]
    grades += sorted({lot.grade for lot in plan.lots}.difference(grades))
    numbers: dict[str, int | str] = {}
    used = Counter[str]()
    for lot in sorted(plan.lots, key=lambda lot: (grades.index(lot.grade), *lot.within.values(), lot.lot_id)):
        name = " ".join((str(grades.index(lot.grade) + 1), *lot.within.values()))
        used[name] += 1
        name += f"-{used[name]}" if used[name] > 1 else ""
        numbers[lot.lot_id] = int(name) if name.isdecimal() else name
    for kind, letter in _LETTERS.items():
        entries = named(grower.entries, kind)
        oldest_first = sorted(entries, key=entries.__getitem__)
        numbers |= {name: f"{letter}{count}" for count, name in enumerate(oldest_first, start=1)}
    return numbers


def in_number_order(lots: Iterable[Lot], numbers: Mapping[str, int | str]) -> list[Lot]:
    return sorted(lots, key=lambda lot: list(numbers).index(lot.lot_id))
