"""Who is asking, and whether they may. Every route that shows data is on a `guarded` router."""

from collections.abc import Callable, Coroutine
from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer

from wheatblend.access.tokens import Access, BadToken, verify
from wheatblend.settings.web import WebSettings, is_loopback
from wheatblend.web.backend import backend_of
from wheatblend.web.limits import read_body
from wheatblend.web.refusals import documented
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.wire import MAX_EVENT_BYTES
from wheatblend_schemas.values import Name

_BEARER = HTTPBearer(scheme_name="token", auto_error=False, description="From `wheatblend token`.")
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")
_REFUSALS = {
    401: "No token, or one that has expired or is not this server's.",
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
            request.state.access = await _identify(request, (await backend_of(request)).web)
            return await handle(_BoundedRequest(request.scope, request.receive))

        return check_then_handle


class _BoundedRequest(Request):
    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            self._body = await read_body(self, MAX_EVENT_BYTES)
        return self._body


async def _identify(request: Request, settings: WebSettings) -> Access:
    if not settings.http_secret:
        _require_this_machine(request)
        return Access(role="operator")
    try:
        if not (bearer := await _BEARER(request)):
            raise BadToken("this needs a token, in the header Authorization: Bearer TOKEN")
        return verify(bearer.credentials, settings, datetime.now(UTC))
    except BadToken as refusal:
        raise HTTPException(401, str(refusal), {"WWW-Authenticate": "Bearer"}) from None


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


async def _own_account(access: Caller, grower: GrowerName, market: MarketName) -> Account:
    require_account(access, account := Account(grower, market))
    return account


OwnAccount = Annotated[Account, Depends(_own_account)]
"""The account that the query names, once the caller is known to be allowed in it."""
OPERATORS_ONLY = [Depends(require_operator)]
