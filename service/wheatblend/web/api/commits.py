"""Selling, lodging and releasing, and asking what became of a request."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from fastapi import Depends, HTTPException, Query, Response
from pydantic import ValidationError
from redis.exceptions import RedisError

from wheatblend.planning.repeats import check_repeat
from wheatblend.web.api.models import BODY_REFUSALS, Reply
from wheatblend.web.api.request_bodies import Commit, Lodging, ParcelSale, Release, RequestBody
from wheatblend.web.backend import Backend, Shared
from wheatblend.web.guard import OPERATORS_ONLY, Caller, OwnAccount, guarded, may_commit
from wheatblend.web.refusals import Refused, documented
from wheatblend_schemas.errors import InputError, describe, quote
from wheatblend_schemas.events.commits import (
    Answer,
    CommitRequested,
    LodgeReleased,
    LodgeRequested,
    LotCommitted,
    LotLodged,
    LotReleased,
    ParcelReleased,
    ParcelRequested,
    ParcelSold,
    ReleaseRequested,
    Request,
    RequestRefused,
)
from wheatblend_schemas.events.envelope import new_event
from wheatblend_schemas.values import Name

router = guarded("commits")

SOURCE = "wheatblend/http"
_FIRST_PAUSE, _LONGEST_PAUSE = 0.005, 0.1
_CHECK_SECONDS = 1


class RequestOutcome(Reply):
    request_id: str
    outcome: Literal["committed", "lodged", "released", "refused", "pending"]
    answer: (
        LotCommitted
        | LotReleased
        | RequestRefused
        | ParcelSold
        | ParcelReleased
        | LotLodged
        | LodgeReleased
        | None
    )
    """The data of the event on the commits topic. Null while pending."""

    @classmethod
    def of(cls, request_id: str, answer: Answer | None) -> Self:
        outcome = _OUTCOMES[type(answer)] if answer else "pending"
        return cls(request_id=request_id, outcome=outcome, answer=answer)


_OUTCOMES: dict[type[Answer], str] = {
    LotCommitted: "committed",
    ParcelSold: "committed",
    LotLodged: "lodged",
    LotReleased: "released",
    ParcelReleased: "released",
    LodgeReleased: "released",
    RequestRefused: "refused",
}
_RESPONSES: dict[int | str, dict[str, Any]] = {
    202: {"model": RequestOutcome, "description": "The broker has the request, but it is not yet decided."},
    **documented({409: "The request was refused, or its id was used for another. Nothing was changed."}),
    **BODY_REFUSALS,
}


@dataclass
class _Requester:
    """Sends a request for the caller, and waits for its answer."""

    account: OwnAccount
    access: Caller
    backend: Shared
    response: Response
    wait: Annotated[float, Query(ge=0, le=30, description="Seconds to wait for the decision.")] = 10

    async def ask(self, kind: type[Request], body: RequestBody) -> RequestOutcome:
        if not may_commit(self.access):
            raise HTTPException(403, "a link cannot commit a lot; that needs a token")
        try:
            request = kind(**self.account._asdict(), **dict(body))
        except ValidationError as error:
            raise InputError(*describe(error)) from None
        await refuse_reused_id(self.backend, request)
        await self.backend.send(new_event(request, source=SOURCE))
        answer = await _answer_to(self.backend, request, self.wait)
        if isinstance(answer, RequestRefused):
            raise Refused(answer)
        if answer is None:
            self.response.status_code = 202
        return RequestOutcome.of(request.request_id, answer)


Requester = Annotated[_Requester, Depends()]


@router.post("/commits", status_code=201, response_description="The lot is committed.", responses=_RESPONSES)
async def commit_lot(commit: Commit, requester: Requester) -> RequestOutcome:
    """Sell a lot at the bid of the moment, if that is within the prices given, and wait for the decision."""
    return await requester.ask(CommitRequested, commit)


@router.post("/lodgings", status_code=201, response_description="The lot is lodged.", responses=_RESPONSES)
async def lodge_lot(lodging: Lodging, requester: Requester) -> RequestOutcome:
    """Freeze a lot as made but unsold, so that it can be sold in parcels, and wait for the decision."""
    return await requester.ask(LodgeRequested, lodging)


@router.post("/parcels", status_code=201, response_description="The parcel is sold.", responses=_RESPONSES)
async def sell_parcel(sale: ParcelSale, requester: Requester) -> RequestOutcome:
    """Sell any tonnage of a lodged lot or of unblended loads, and wait for the decision."""
    return await requester.ask(ParcelRequested, sale)


@router.post(
    "/releases",
    status_code=201,
    response_description="The commit is undone.",
    responses=_RESPONSES,
    dependencies=OPERATORS_ONLY,
)
async def release_commit(release: Release, requester: Requester) -> RequestOutcome:
    """Undo a mistaken sale or lodging, and wait for the decision."""
    return await requester.ask(ReleaseRequested, release)


@router.get("/commits", responses=documented({404: "The request is not decided, or was never made."}))
async def get_decision(
    account: OwnAccount,
    request_id: Annotated[Name, Query(description="That of a request to sell, lodge or release.")],
    backend: Shared,
) -> RequestOutcome:
    """What became of a request to sell, lodge or release."""
    if event := await (await backend.store()).answer(account, request_id):
        return RequestOutcome.of(request_id, event.data)
    raise HTTPException(404, f"request {quote(request_id)} has no answer yet")


async def refuse_reused_id(backend: Backend, request: Request) -> None:
    """Raise Conflict before sending what would become a dead letter, if the store can tell."""
    await _answer_to(backend, request, _CHECK_SECONDS, poll=False)


async def _answer_to(backend: Backend, request: Request, seconds: float, poll: bool = True) -> Answer | None:
    """The store has only answers that Kafka has. While it is away a request is pending, and no failure."""
    with suppress(TimeoutError):
        async with asyncio.timeout(max(seconds, _LONGEST_PAUSE)):
            pause = _FIRST_PAUSE
            while True:
                with suppress(RedisError, HTTPException):
                    if event := await (await backend.store()).answer(request.account, request.request_id):
                        check_repeat(request, event.data)
                        return event.data
                if not poll:
                    break
                await asyncio.sleep(pause)
                pause = min(1.05 * pause, _LONGEST_PAUSE)
    return None
