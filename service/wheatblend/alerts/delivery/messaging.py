"""Delivery by email, SMS and chat, through the optional Apprise."""

import logging
from functools import lru_cache
from typing import Any

from wheatblend.alerts.delivery.addresses import AddressGuard
from wheatblend.alerts.delivery.attempt import Undelivered, in_own_thread
from wheatblend.alerts.text import one_line

_LONGEST_SUBJECT = 120


@lru_cache(maxsize=2**16)
def provider_of(url: str) -> str:
    """Names the server behind an Apprise URL. Raises ValueError if the URL cannot be used."""
    service = _service(url)
    return f"{type(service).__name__}:{getattr(service, 'smtp_host', '') or service.host}:{service.port}"


async def notify(url: str, subject: str, text: str, guard: AddressGuard, timeout_seconds: float) -> None:
    """One attempt. Raises Undelivered unless the service takes the message."""
    await in_own_thread(lambda: _notify(url, subject, text, guard, timeout_seconds))


def _service(url: str) -> Any:
    try:
        import apprise
    except ImportError:
        raise ValueError("needs Apprise: pip install 'wheatblend[apprise]'") from None

    # Its warnings can quote a URL, with its token.
    logging.getLogger("apprise").setLevel(logging.CRITICAL)
    # With no time limit of its own, Apprise stays in our thread rather than use a pool that all share.
    service = apprise.Apprise.instantiate(url, apprise.AppriseAsset(async_mode=False, service_timeout=0))
    if service is None:
        raise ValueError("is not a URL that Apprise can use")
    return service


def _notify(url: str, subject: str, text: str, guard: AddressGuard, timeout_seconds: float) -> None:
    import apprise

    service = _service(url)
    service.redirects = False
    service.socket_connect_timeout = service.socket_read_timeout = timeout_seconds
    subject = one_line(subject)[:_LONGEST_SUBJECT]
    with guard.watching() as refused:
        sent = apprise.Apprise(service, asset=service.asset).notify(
            body=text,
            # A service with no place for a title, such as SMS, would put it in the body.
            title=subject if service.title_maxlen > 0 else "",
            body_format=apprise.NotifyFormat.TEXT,
        )
    if not sent:
        raise Undelivered(refused[0].strerror or "" if refused else "the service did not take the message")
