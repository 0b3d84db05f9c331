"""Delivery by Standard Webhooks."""

import socket
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import Any, Self

import aiohttp
from aiohttp.abc import AbstractResolver, ResolveResult
from standardwebhooks import Webhook

from wheatblend.alerts.delivery.addresses import AddressGuard
from wheatblend.alerts.delivery.attempt import Gone, Overloaded, Undelivered, in_own_thread

Lookup = Callable[[str], Sequence[str]]
"""From a host's name to its addresses. It may block."""

_OVERLOAD_STATUSES = (429, 502, 503, 504)


def _system_lookup(host: str) -> list[str]:
    return [str(found[4][0]) for found in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


class _Resolver(AbstractResolver):
    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        return [
            ResolveResult(
                hostname=host,
                host=address,
                port=port,
                family=socket.AF_INET6 if ":" in address else socket.AF_INET,
                proto=0,
                flags=socket.AI_NUMERICHOST,
            )
            for address in await in_own_thread(lambda: self._lookup(host))
        ]

    async def close(self) -> None:
        """It holds nothing."""


class Webhooks:
    """One client for all endpoints. It uses no proxy, keeps no cookie and reads no answer's body."""

    def __init__(self, guard: AddressGuard, timeout_seconds: float, lookup: Lookup = _system_lookup) -> None:
        self._guard, self._seconds, self._lookup = guard, timeout_seconds, lookup

    async def __aenter__(self) -> Self:
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(
                limit=0, resolver=_Resolver(self._lookup), socket_factory=self._checked_socket
            ),
            timeout=aiohttp.ClientTimeout(total=self._seconds),
            cookie_jar=aiohttp.DummyCookieJar(),
            headers={"user-agent": "Wheatblend", "content-type": "application/json"},
        )
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()

    async def post(self, url: str, secrets: Sequence[str], event_id: str, body: bytes) -> None:
        """One attempt, signed afresh with each of the secrets. Raises Undelivered unless it gets a 2xx."""
        now = datetime.now(UTC)
        signatures = (Webhook(secret).sign(event_id, now, body.decode()) for secret in secrets)
        headers = {
            "webhook-id": event_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(signatures),
        }
        try:
            async with self._session.post(url, data=body, headers=headers, allow_redirects=False) as answer:
                _check(answer.status, answer.headers.get("retry-after", ""))
        except TimeoutError:
            raise Overloaded(f"no answer in {self._seconds:g} s") from None
        except aiohttp.ClientConnectorError as error:
            cause = getattr(error.os_error, "strerror", None) or type(error).__name__
            raise Overloaded(f"cannot connect: {cause}") from None
        except aiohttp.ClientError as error:
            raise Undelivered(f"no usable answer ({type(error).__name__})") from None

    def _checked_socket(self, found: tuple[Any, ...]) -> socket.socket:
        family, kind, protocol, _, address = found
        self._guard.check(address[0])
        return socket.socket(family, kind, protocol)


def _check(status: int, retry_after: str) -> None:
    cause = f"the endpoint answered {status}"
    if 200 <= status < 300:
        return
    if status == HTTPStatus.GONE:
        raise Gone(f"{cause} Gone")
    if 300 <= status < 400:
        raise Undelivered(f"{cause}; redirects are not followed")
    if status in _OVERLOAD_STATUSES or retry_after:
        raise Overloaded(cause, _seconds(retry_after))
    raise Undelivered(cause)


def _seconds(retry_after: str) -> float:
    """The header is a number of seconds or a date. One that is neither leaves the wait to the backoff."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        until = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0
    return (until.replace(tzinfo=until.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
