"""Reading one grower's plan, status and history."""

import re
from datetime import UTC, datetime
from typing import Annotated, Literal
from urllib.parse import quote as percent_encode
from zoneinfo import ZoneInfo

from fastapi import HTTPException, Query, Response
from fastapi.concurrency import run_in_threadpool

from wheatblend.planning.download import Download, download_of
from wheatblend.planning.lot_numbers import lot_numbers
from wheatblend.planning.state import PlanningState
from wheatblend.store.reading import StoreReader
from wheatblend.store.records import HISTORY_KEPT, Summary, read
from wheatblend.web.api.models import Reply
from wheatblend.web.backend import Shared
from wheatblend.web.guard import OwnAccount, guarded
from wheatblend.web.refusals import documented
from wheatblend_schemas.errors import quote
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.growers import TimeZone
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged
from wheatblend_schemas.files.plans.tables import Cover
from wheatblend_schemas.files.plans.writing import MEDIA_TYPES, export_plan

router = guarded("plans")

NO_PLAN = documented({404: "The grower has no plan in this market yet."})
_LONGEST_FILE_STEM, _LONGEST_WARNING = 60, 300


class History(Reply):
    plans: list[Summary]
    """Oldest first."""


async def latest_plan(store: StoreReader, account: Account) -> Event[PlanPublished]:
    if plan := await store.plan(account):
        return plan
    raise await _not_found(store, account, "plan")


async def _not_found(store: StoreReader, account: Account, what: str) -> HTTPException:
    grower, market = map(quote, account)
    if (await store.market(account.market)).retired:
        return HTTPException(404, f"market {market} is retired")
    status = await store.status(account)
    why = f": {status.data.reason}" if status else ""
    return HTTPException(404, f"grower {grower} has no {what} in market {market} yet{why}")


@router.get("/plan", responses=NO_PLAN)
async def get_plan(account: OwnAccount, backend: Shared) -> Event[PlanPublished]:
    """The grower's latest plan: the event that is on the plans topic. The status says if it is current."""
    return await latest_plan(await backend.store(), account)


@router.get(
    "/plan/file",
    response_class=Response,
    responses={200: {"content": {media_type: {} for media_type in MEDIA_TYPES.values()}}, **NO_PLAN},
)
async def download_plan(
    account: OwnAccount,
    backend: Shared,
    format: Literal["xlsx", "csv", "json"] = "xlsx",
    time_zone: Annotated[TimeZone | None, Query(description="Of its date. By default, the grower's.")] = None,
) -> Response:
    """The latest plan as a file to hand in, with the lot numbers of the grower's page.

    If it is no longer valid, the file, its name and the header `Wheatblend-Plan-Valid` all say so.
    """
    store = await backend.store()
    event = await latest_plan(store, account)
    published = event.data
    (snapshot,), grower = await store.snapshots([account]), await store.grower(account)
    state = read(PlanningState, snapshot.state)

    def export() -> tuple[Download, bytes]:
        found = download_of(published, state, snapshot.market, grower, datetime.now(UTC))
        numbers = lot_numbers(published.plan, snapshot.market.standard, grower)
        time = event.time.astimezone(ZoneInfo(time_zone or grower.settings.time_zone or "UTC"))
        cover = Cover(account.grower, account.market, time, published.currency)
        return found, export_plan(published.plan, format, found.loads, found.warning, cover, numbers)

    download, content = await run_in_threadpool(export)
    stem = "-".join(re.findall(r"\w+", " ".join(account)))[:_LONGEST_FILE_STEM]
    name = f"plan-{stem}-v{published.version}{'' if download.valid else '-NO-LONGER-VALID'}.{format}"
    plain_name = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    disposition = f"attachment; filename=\"{plain_name}\"; filename*=UTF-8''{percent_encode(name)}"
    headers = {
        "Content-Disposition": disposition,
        "Wheatblend-Plan-Valid": "true" if download.valid else "false",
    }
    if download.warning:
        headers["Wheatblend-Warning"] = percent_encode(download.warning[:_LONGEST_WARNING], safe=" ,.:;()'")
    return Response(content, media_type=MEDIA_TYPES[format], headers=headers)


@router.get("/status", responses=documented({404: "Nothing is known of the grower in this market."}))
async def get_status(account: OwnAccount, backend: Shared) -> Event[StatusChanged]:
    """Whether the grower's plan is being kept up to date, and if not, why."""
    store = await backend.store()
    if status := await store.status(account):
        return status
    raise await _not_found(store, account, "status")


@router.get("/history")
async def get_history(
    account: OwnAccount,
    backend: Shared,
    limit: Annotated[int, Query(ge=1, le=HISTORY_KEPT, description="How many of the newest.")] = HISTORY_KEPT,
) -> History:
    """The grower's recent plans, each in a few numbers. The plans topic holds the whole season."""
    return History(plans=(await (await backend.store()).history(account))[-limit:])
