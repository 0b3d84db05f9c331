"""Committing a lot, and asking what became of a request."""

import asyncio
from contextlib import suppress
from typing import Annotated, Literal

from fastapi import HTTPException, Query, Response
from pydantic import Field, ValidationError
from redis.exceptions import RedisError

from wheatblend.web.api.models import BODY_REFUSALS, Question, Reply
from wheatblend.web.backend import Backend, Shared
from wheatblend.web.guard import Caller, OwnAccount, guarded, may_commit
from wheatblend.web.refusals import documented
from wheatblend_schemas.errors import InputError, describe, quote
from wheatblend_schemas.events.commits import (
    Answer,
    CommitRequested,
    LotCommitted,
    LotReleased,
    RequestRefused,
)
from wheatblend_schemas.events.envelope import Account, new_event
from wheatblend_schemas.plans import Part
from wheatblend_schemas.values import Name

router = guarded("commits")

SOURCE = "wheatblend/http"
_POLL_SECONDS = 0.05


class Commit(Question):
    """Give either `version` and `lot_id`, or `grade` and `parts`."""

    request_id: Name
    """Of the caller's choosing. Sending it again gets the first answer, and commits nothing more."""
    version: Annotated[int, Field(ge=1, strict=True)] | None = None
    lot_id: Name | None = None
    grade: Name | None = None
    parts: list[Part] | None = None


class RequestOutcome(Reply):
    request_id: str
    outcome: Literal["committed", "released", "refused", "pending"]
    answer: LotCommitted | LotReleased | RequestRefused | None
    """The data of the event on the commits topic. Null while pending."""


@router.post(
    "/commits",
    status_code=201,
    response_description="The lot is committed.",
    responses={
        202: {
            "model": RequestOutcome,
            "description": "The broker has the request, but it is not yet decided.",
        },
        **documented({409: "The request was refused, and nothing was changed."}),
        **BODY_REFUSALS,
    },
)
async def commit_lot(
    commit: Commit,
    account: OwnAccount,
    access: Caller,
    backend: Shared,
    response: Response,
    wait: Annotated[float, Query(ge=0, le=30, description="Seconds to wait for the decision.")] = 10,
) -> RequestOutcome:
    """Freeze a lot at the bid of the moment, and wait for the decision."""
    if not may_commit(access):
        raise HTTPException(403, "a link cannot commit a lot; that needs a token")
    try:
        request = CommitRequested(**account._asdict(), **dict(commit))
    except ValidationError as error:
        raise InputError(*describe(error)) from None
    await backend.send(new_event(request, source=SOURCE))
    answer = await _await_answer(backend, account, commit.request_id, wait)
    if isinstance(answer, RequestRefused):
        raise HTTPException(409, answer.reason)
    if isinstance(answer, LotReleased):
        raise HTTPException(409, f"request_id {quote(commit.request_id)} was used for a release")
    if answer is None:
        response.status_code = 202
    return _outcome(commit.request_id, answer)


@router.get("/commits", responses=documented({404: "The request is not decided, or was never made."}))
async def get_decision(
    account: OwnAccount,
    request_id: Annotated[Name, Query(description="That of a request to commit or release.")],
    backend: Shared,
) -> RequestOutcome:
    """What became of a request to commit or release a lot."""
    if event := await (await backend.store()).answer(account, request_id):
        return _outcome(request_id, event.data)
    raise HTTPException(404, f"request {quote(request_id)} has no answer yet")


async def _await_answer(backend: Backend, account: Account, request_id: str, seconds: float) -> Answer | None:
    """The broker has the request by now, so a store that is away makes it pending, and not a failure."""
    with suppress(TimeoutError, RedisError, HTTPException):
        async with asyncio.timeout(max(seconds, _POLL_SECONDS)):
            store = await backend.store()
            while not (event := await store.answer(account, request_id)):  # noqa: ASYNC110 - it is in Redis
                await asyncio.sleep(_POLL_SECONDS)
            return event.data
    return None


def _outcome(request_id: str, answer: Answer | None) -> RequestOutcome:
    match answer:
        case LotCommitted():
            return RequestOutcome(request_id=request_id, outcome="committed", answer=answer)
        case LotReleased():
            return RequestOutcome(request_id=request_id, outcome="released", answer=answer)
        case RequestRefused():
            return RequestOutcome(request_id=request_id, outcome="refused", answer=answer)
    return RequestOutcome(request_id=request_id, outcome="pending", answer=None)
