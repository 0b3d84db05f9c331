"""Deciding a request to commit a lot, or to release one."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Literal, Self

from wheatblend.planning.facts import digest
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend.planning.problem import problem_of
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.value.appraise import appraise
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.events.commits import (
    Answer,
    CommitRequested,
    LotCommitted,
    LotReleased,
    ReleaseRequested,
    Request,
    RequestRefused,
)
from wheatblend_schemas.events.envelope import Event, new_event
from wheatblend_schemas.events.plans import PlanPublished
from wheatblend_schemas.plans import Blend, Part
from wheatblend_schemas.values import Record

OFFERS_KEPT = 30
"""How many changes of lots back a request may reach by `version` and `lot_id`."""
_MOST_FAULTS_TOLD = 5


class Offer(Record):
    """The lots of one version, and of those after it that were only repriced."""

    format: Literal[1] = 1
    version: int
    lots: dict[str, tuple[str, tuple[tuple[str, str], ...]]]
    """The grade, and each part's load and tonnes, by lot id."""

    @classmethod
    def of(cls, published: PlanPublished) -> Self:
        lots = {
            lot.lot_id: (lot.grade, tuple((part.load_id, str(part.tonnes)) for part in lot.parts))
            for lot in published.plan.lots
        }
        return cls(version=published.version, lots=lots)


def decide(
    request: Request,
    market: MarketFacts,
    grower: GrowerFacts,
    offers: Sequence[Offer],
    latest_version: int,
    now: datetime,
    most_bytes: int | None = None,
) -> Event[Answer]:
    """The answer to a request that has had none. `offers` are oldest first.

    A commit whose answer would have more than `most_bytes` is refused, since nobody could be told of it.
    Any error but an InputError is a bug, and is raised: as an answer it would stand for ever.
    """
    about: dict[str, Any] = request.model_dump(include={"grower", "market", "request_id"})
    answer: Answer
    try:
        if isinstance(request, ReleaseRequested):
            answer = _release(request, grower, about)
        else:
            assert isinstance(request, CommitRequested)
            answer = _commit(_asked_for(request, offers, latest_version), market, grower, now, about)
            if most_bytes and len(answer.model_dump_json().encode()) > most_bytes:
                raise InputError("the lot's loads are too large for one event; commit it as smaller lots")
    except InputError as refusal:
        answer = RequestRefused(**about, reason=str(refusal))
    return new_event(answer, time=now, id=digest("answer", *about.values(), now))


def _asked_for(request: CommitRequested, offers: Sequence[Offer], latest_version: int) -> Blend:
    if request.grade and request.parts:
        return Blend(grade=request.grade, parts=request.parts)
    assert request.version and request.lot_id
    if request.version > latest_version:
        raise InputError(f"there is no version {request.version}; the latest is {latest_version}")
    offer = next((offer for offer in reversed(offers) if offer.version <= request.version), None)
    if offer is None:
        raise InputError(f"version {request.version} is no longer kept; give the lot's grade and parts")
    if request.lot_id not in offer.lots:
        raise InputError(f"version {request.version} has no lot {quote(request.lot_id)}")
    grade, parts = offer.lots[request.lot_id]
    return Blend(grade=grade, parts=tuple(Part(load_id=load, tonnes=tonnes) for load, tonnes in parts))


def _commit(
    blend: Blend, market: MarketFacts, grower: GrowerFacts, now: datetime, about: dict[str, Any]
) -> LotCommitted:
    if obstacle := market.obstacle(now):
        raise InputError(obstacle.reason)
    problem = problem_of(market, grower, now)
    if market.spelling:
        blend = Blend(grade=market.spelling.grade(blend.grade), parts=blend.parts)
    if faults := find_faults(problem, [blend]):
        raise InputError("; ".join(faults[:_MOST_FAULTS_TOLD]))
    (lot,) = appraise(problem, [blend]).lots
    taken = {part.load_id for part in lot.parts}
    return LotCommitted(
        **about,
        commit_id=digest("commit", *about.values()),
        lot=lot,
        price=lot.price,
        currency=problem.standard.currency,
        loads=tuple(load for load in problem.loads if load.load_id in taken),
    )


def _release(request: ReleaseRequested, grower: GrowerFacts, about: dict[str, Any]) -> LotReleased:
    if (commit := grower.commits.get(request.commit_id)) is None:
        released = f"release:{request.commit_id}" in grower.entries
        cause = "has already been released" if released else "is not known"
        raise InputError(f"commit {quote(request.commit_id)} {cause}")
    return LotReleased(
        **about, commit_id=commit.commit_id, lot=commit.lot, price=commit.price, currency=commit.currency
    )
