"""What the routes that change one thing share. They date the event, so a caller's clock does not matter."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from fastapi import HTTPException
from pydantic import ValidationError
from redis.exceptions import RedisError

from wheatblend.planning.facts import facts_of
from wheatblend.planning.market import MarketFacts
from wheatblend.store.uploads import UploadLog
from wheatblend.web.api.commits import SOURCE
from wheatblend.web.api.models import WRITE_REFUSALS
from wheatblend.web.backend import Backend
from wheatblend.web.refusals import documented
from wheatblend_schemas.errors import InputError, describe, quote
from wheatblend_schemas.events.envelope import Cause, Data, new_event

EDIT: dict[str, Any] = {
    "status_code": 202,
    "responses": WRITE_REFUSALS | documented({404: "There is no such market, or no such load."}),
}
_WAIT_SECONDS = 2


async def known_market(name: str, backend: Backend) -> MarketFacts:
    """An edit never starts a market, so a mistyped name does no harm."""
    store = await backend.store()
    if name not in await store.markets():
        raise HTTPException(404, f"there is no market {quote(name)}")
    return await store.market(name)


def check_grades(market: MarketFacts, grades: Iterable[str]) -> None:
    if market.standard and market.spelling:
        known = {grade.name for grade in market.standard.grades}
        if strangers := [name for name in grades if market.spelling.grade(name) not in known]:
            raise InputError(*(f"grade {quote(name)} is not in the market's standard" for name in strangers))


async def send_edit(backend: Backend, kind: type[Data], *, source: str = SOURCE, **fields: Any) -> Cause:
    """Send one event, and give the workers a moment to record it, so that the caller's next read shows it."""
    try:
        event = new_event(kind(**fields), source=source)
    except ValidationError as error:
        raise InputError(*describe(error)) from None
    await backend.send(event)
    log, facts = UploadLog(backend.redis, backend.topic_prefix), facts_of(event)
    with suppress(RedisError, TimeoutError):
        async with asyncio.timeout(_WAIT_SECONDS):
            while not await log.is_recorded(facts):  # noqa: ASYNC110
                await asyncio.sleep(0.02)
    return event.cause
