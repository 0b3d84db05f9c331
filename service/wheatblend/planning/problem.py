"""From the facts to the problem that the optimizer solves."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.commits import LotCommitted
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import CommittedLot
from wheatblend_schemas.standard import Prices


def problem_of(market: MarketFacts, grower: GrowerFacts, now: datetime) -> Problem:
    standard, spelling = market.standard, market.spelling
    if standard is None or spelling is None:
        raise InputError("the market has no standard yet")
    bids = market.live_bids(now)
    loads = {load.load_id: load for load in grower.loads_as_spelt(spelling)}
    return Problem(
        loads=grower.loads_as_spelt(spelling),
        standard=standard,
        prices=Prices(bids={grade.name: bids[grade.name] for grade in standard.grades if grade.name in bids}),
        max_splits=grower.settings.max_splits or 0,
        committed=tuple(_committed_lot(commit, loads) for commit in grower.commits.values()),
        held_back=frozenset(grower.settings.held_back or ()),
        at=now,
    )


def _committed_lot(commit: LotCommitted, loads: Mapping[str, Load]) -> CommittedLot:
    return CommittedLot(
        grade=commit.lot.grade,
        parts=commit.lot.parts,
        commit_id=commit.commit_id,
        price=commit.price,
        flags=tuple(_corrections(commit, loads)),
    )


def _corrections(commit: LotCommitted, loads: Mapping[str, Load]) -> Iterator[str]:
    """What has been corrected since the commit. The verifier adds what that makes wrong with the lot."""
    for then in commit.loads:
        if (now := loads.get(then.load_id)) is None:
            continue
        before, after = _particulars(then), _particulars(now)
        changed = [
            f"{name} from {before.get(name) or 'none'} to {after.get(name) or 'none'}"
            for name in before | after
            if before.get(name) != after.get(name)
        ]
        if changed:
            yield f"load {then.load_id} was corrected after the commit: {', '.join(changed)}"


def _particulars(load: Load) -> dict[str, str | None]:
    numbers = {"tonnes": load.tonnes, **load.quality}
    return {
        **{name: f"{number.normalize():f}" for name, number in numbers.items()},
        "grade": load.grade,
        "variety class": load.variety_class,
        "highest grade": load.highest_grade,
        **load.tags,
    }
