"""Uploading a loads or prices file, which is read as `wheatblend send` reads it."""

from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import StringConstraints

from wheatblend.file_events import gone_load_ids, loads_events, prices_event
from wheatblend.web.api.commits import SOURCE
from wheatblend.web.api.models import WRITE_REFUSALS, Reply
from wheatblend.web.backend import Backend, Shared
from wheatblend.web.guard import (
    OPERATORS_ONLY,
    Caller,
    MarketName,
    OwnAccount,
    guarded,
    require_sending_loads,
)
from wheatblend.web.limits import read_body
from wheatblend.web.refusals import documented
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Cause, Data, new_event
from wheatblend_schemas.files.loads import read_loads
from wheatblend_schemas.files.prices import read_prices
from wheatblend_schemas.source import MAX_FILE_BYTES, Source
from wheatblend_schemas.values import MAX_ATTRIBUTES, Name

router = guarded("uploads")

FILE_BODY = {
    "required": True,
    "description": "The file itself: CSV, TSV or Excel.",
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}
_REFUSALS = WRITE_REFUSALS | documented({429: "Too many uploads at once."})

FileName = Annotated[Name, Query(description="What messages call the file.")]
Sheet = Annotated[Name | None, Query(description="The sheet to read, in a workbook where several would do.")]


class RowLeftOut(Reply):
    row: int
    load_id: str
    reason: str


class LoadsReceipt(Reply):
    events: list[Cause]
    load_count: int
    tonnes: Decimal
    removed: list[str]
    """The loads that the file marks as sold or gone. Any of them that was known is removed."""
    left_out: list[RowLeftOut]
    notices: list[str]


class PricesReceipt(Reply):
    events: list[Cause]
    prices: dict[str, Decimal | None]
    """Null is a bid withdrawn."""
    notices: list[str]


async def _columns(
    column: Annotated[
        tuple[Annotated[str, StringConstraints(pattern="^[^=]+=", max_length=400)], ...],
        Query(max_length=MAX_ATTRIBUTES, description="`NAME=HEADING`, for a heading that is not recognised."),
    ] = (),
) -> dict[str, str]:
    return {name.strip(): heading.strip() for name, _, heading in (pair.partition("=") for pair in column)}


Columns = Annotated[dict[str, str], Depends(_columns)]


@router.post("/loads", status_code=202, responses=_REFUSALS, openapi_extra={"requestBody": FILE_BODY})
async def upload_loads(
    request: Request,
    account: OwnAccount,
    access: Caller,
    backend: Shared,
    columns: Columns,
    name: FileName = "upload",
    sheet: Sheet = None,
    season: Annotated[Name | None, Query(description="The season to take from a file with several.")] = None,
) -> LoadsReceipt:
    """Add or correct the loads in a ticket export, and remove those that it marks as sold.

    Known loads that the file does not mention stay as they are. If any row is wrong, nothing is sent.
    """
    require_sending_loads(access, backend.web)
    with backend.uploads.taken(access):
        source = await source_of(request, name, sheet)
        file = await run_in_threadpool(
            read_loads, source, columns=columns, grower=account.grower, season=season
        )
        events = await _send(backend, await run_in_threadpool(loads_events, file, account))
    return LoadsReceipt(
        events=events,
        load_count=len(file.loads),
        tonnes=sum((load.tonnes for load in file.loads), Decimal("0.00")),
        removed=gone_load_ids(file),
        left_out=[RowLeftOut(row=row.row, load_id=row.load_id, reason=row.reason) for row in file.left_out],
        notices=list(file.notices),
    )


@router.post(
    "/prices",
    status_code=202,
    dependencies=OPERATORS_ONLY,
    responses=_REFUSALS,
    openapi_extra={"requestBody": FILE_BODY},
)
async def upload_prices(
    request: Request,
    market: MarketName,
    access: Caller,
    backend: Shared,
    columns: Columns,
    name: FileName = "upload",
    sheet: Sheet = None,
) -> PricesReceipt:
    """Set the bids in a price list. A blank price withdraws a bid; grades not listed keep theirs."""
    with backend.uploads.taken(access):
        source = await source_of(request, name, sheet)
        file = await run_in_threadpool(read_prices, source, columns=columns)
        changed = prices_event(file, market)
        events = await _send(backend, [changed])
    return PricesReceipt(events=events, prices=changed.prices, notices=list(file.notices))


async def source_of(request: Request, name: str, sheet: str | None) -> Source:
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise HTTPException(415, "send the file itself as the body, not a form: curl --data-binary @FILE")
    if not (data := await read_body(request, MAX_FILE_BYTES)):
        raise InputError(f"{name}: the file is empty")
    return Source(name, data, sheet)


async def _send(backend: Backend, facts: Sequence[Data]) -> list[Cause]:
    now = datetime.now(UTC)
    events = [new_event(data, source=SOURCE, time=now) for data in facts]
    await backend.send(*events)
    return [event.cause for event in events]
