"""Who is asking, and whether they may. Every route that shows data is on a `guarded` router."""

from collections.abc import Callable, Coroutine
from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer

from wheatblend.access.tokens import Access, BadToken, verify
from wheatblend.settings.web import WebSettings, is_loopback
from wheatblend.web.backend import Backend, backend_of
from wheatblend.web.limits import read_body
from wheatblend.web.refusals import RETRY_SOON, documented
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.growers import GrowerSettings
from wheatblend_schemas.events.wire import MAX_EVENT_BYTES
from wheatblend_schemas.values import Name

_BEARER = HTTPBearer(scheme_name="token", auto_error=False, description="From `wheatblend token`.")
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")
_GROWERS_OWN_SETTINGS = {
    "min_gain",
    "held_back",
    "alert_threshold",
    "alert_interval_seconds",
    "quiet_hours",
    "time_zone",
}
_REFUSALS = {
    401: "No token, or one that has expired, has been revoked or is not this server's.",
    403: "The token does not open this.",
    422: "A parameter or the body cannot be used.",
    503: "Kafka or Redis is away, or the store is being restored. Send the same request again.",
}

MarketName = Annotated[Name, Query(description="The market's name.")]
GrowerName = Annotated[Name, Query(description="The grower's id.")]


def guarded(tag: str) -> APIRouter:
    return APIRouter(
        tags=[tag],
        route_class=_GuardedRoute,
        dependencies=[Depends(_BEARER)],
        responses=documented(_REFUSALS),
    )


class _GuardedRoute(APIRoute):
    """Checks the token first. A dependency would run only after FastAPI had read a stranger's body."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def check_then_handle(request: Request) -> Response:
            request.state.access = await _identify(request, await backend_of(request))
            return await handle(_BoundedRequest(request.scope, request.receive))

        return check_then_handle


class _BoundedRequest(Request):
    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            self._body = await read_body(self, MAX_EVENT_BYTES)
        return self._body


async def _identify(request: Request, backend: Backend) -> Access:
    settings = backend.web
    if not settings.http_secret:
        _require_this_machine(request)
        return Access(role="operator")
    try:
        if not (bearer := await _BEARER(request)):
            raise BadToken("this needs a token, in the header Authorization: Bearer TOKEN")
        verify(bearer.credentials, settings, now := datetime.now(UTC))  # A stranger causes no lookup.
        revoked = await backend.registry.current("revoked")
        if not backend.registry.has_been_read:
            raise HTTPException(503, "Kafka or Redis is away, so the token cannot be checked", RETRY_SOON)
        return verify(bearer.credentials, settings, now, revoked)
    except BadToken as refusal:
        raise HTTPException(401, str(refusal), {"WWW-Authenticate": "Bearer"}) from None


async def is_still_allowed(request: Request) -> bool:
    """For a long response, during which its token may expire or be revoked."""
    try:
        await _identify(request, await backend_of(request))
    except HTTPException:
        return False
    return True


def _require_this_machine(request: Request) -> None:
    """Loopback alone is not private: a browser there obeys any site it shows, and a proxy relays anyone."""
    host = request.headers.get("host", "")
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    own_origin = f"http://{host}"
    if not is_loopback(name) or any(header in request.headers for header in _PROXY_HEADERS):
        cause = "only requests made straight to localhost are answered"
    elif request.headers.get("origin", own_origin) != own_origin or request.headers.get(
        "sec-fetch-site", "none"
    ) not in ("none", "same-origin"):
        cause = "requests from other sites' pages are refused"
    else:
        return
    raise HTTPException(403, f"WHEATBLEND_HTTP_SECRET is not set, so {cause}")


async def _caller(request: Request) -> Access:
    access: Access = request.state.access
    return access


Caller = Annotated[Access, Depends(_caller)]


def require_account(access: Access, account: Account) -> None:
    if not access.opens(account):
        raise HTTPException(403, "this token or link is for another grower or market")


async def require_operator(access: Caller) -> None:
    if access.role != "operator":
        raise HTTPException(403, "this needs an operator's token")


def may_commit(access: Access) -> bool:
    """A link travels by SMS and email, where others may see it, so it cannot make a sale."""
    return access.role != "link"


def may_send_loads(access: Access, settings: WebSettings) -> bool:
    return access.role == "operator" or settings.growers_send_loads


def require_sending_loads(access: Access, settings: WebSettings) -> None:
    if not may_send_loads(access, settings):
        raise HTTPException(403, "here only the operator sends loads")


def require_settings(access: Access, given: GrowerSettings) -> None:
    """A link may be seen by others, who could silence a grower's alerts with it."""
    if access.role == "link":
        raise HTTPException(403, "a link cannot change settings; that needs a token")
    for name in GrowerSettings.model_fields.keys() - _GROWERS_OWN_SETTINGS:
        if access.role != "operator" and getattr(given, name) is not None:
            raise HTTPException(403, f"setting {name} needs an operator's token")


async def _own_account(access: Caller, grower: GrowerName, market: MarketName) -> Account:
    require_account(access, account := Account(grower, market))
    return account


OwnAccount = Annotated[Account, Depends(_own_account)]
"""The account that the query names, once the caller is known to be allowed in it."""
OPERATORS_ONLY = [Depends(require_operator)]
