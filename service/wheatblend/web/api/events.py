"""Posting a CloudEvent."""

from datetime import UTC, datetime
from urllib.parse import unquote_to_bytes

from fastapi import HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from wheatblend.access.tokens import Access
from wheatblend.settings.web import WebSettings
from wheatblend.web.api.commits import refuse_reused_id
from wheatblend.web.api.models import WRITE_REFUSALS
from wheatblend.web.backend import Shared
from wheatblend.web.guard import Caller, guarded, require_account, require_sending_loads, require_settings
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events import commits
from wheatblend_schemas.events.envelope import Cause, Data
from wheatblend_schemas.events.growers import GrowerConfigured, LoadsDelivered, LoadsRemoved
from wheatblend_schemas.events.outlets import ContractsChanged
from wheatblend_schemas.events.wire import INPUTS, decode

router = guarded("events")

_EVENT = {"schema": {"$ref": "#/components/schemas/PostedEvent"}}
_BODY = {"required": True, "content": {"application/cloudevents+json": _EVENT, "application/json": _EVENT}}
_SELLING = commits.LotRequest | commits.ParcelRequested


@router.post("/events", status_code=202, responses=WRITE_REFUSALS, openapi_extra={"requestBody": _BODY})
async def post_event(request: Request, access: Caller, backend: Shared) -> Cause:
    """Send one CloudEvent to its topic: in structured mode, or in binary mode with `ce-` headers.

    It is checked as the workers will check it, so a bad event is refused here.
    A grower's token may send their loads, contracts, sales and lodgings, and settings but `max_splits`.
    """
    if access.role == "link":
        raise HTTPException(403, "a link cannot post events; that needs a token")
    body, headers = await request.body(), _as_kafka_headers(request)
    event = await run_in_threadpool(decode, body, headers, received=datetime.now(UTC))
    if type(event.data) not in INPUTS:
        raise InputError(f"type: only the service itself writes {event.type}")
    if access.role != "operator":
        _require_growers_own(event.data, access, backend.web)
    if isinstance(event.data, commits.Request):
        await refuse_reused_id(backend, event.data)
    await backend.send(event)
    return event.cause


def _as_kafka_headers(request: Request) -> list[tuple[str, bytes]]:
    """CloudEvents' HTTP binding has `ce-id`, percent-encoded, where its Kafka binding has `ce_id`."""
    return [
        (name.replace("ce-", "ce_", 1), unquote_to_bytes(value.encode("latin-1")))
        for name, value in request.headers.items()
        if name.startswith("ce-") or name == "content-type"
    ]


def _require_growers_own(data: Data, access: Access, settings: WebSettings) -> None:
    """What is allowed is listed, so that a new event or setting starts out as the operator's alone."""
    if not isinstance(data, LoadsDelivered | LoadsRemoved | GrowerConfigured | ContractsChanged | _SELLING):
        raise HTTPException(403, f"{data.event_type} needs an operator's token")
    require_account(access, data.account)
    if isinstance(data, LoadsDelivered | LoadsRemoved):
        require_sending_loads(access, settings)
    if isinstance(data, GrowerConfigured):
        require_settings(access, data)
