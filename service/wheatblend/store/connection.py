"""Connecting to Redis."""

from typing import Any
from urllib.parse import urlsplit

from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from wheatblend.settings.service import Settings
from wheatblend_schemas.errors import InputError

_TIMEOUT_SECONDS = 10


def connect(settings: Settings) -> Redis:
    """A client that answers in bytes. It connects on first use."""
    assert settings.redis_url, "the servers are located before any client is made"
    options: dict[str, Any] = {
        "protocol": 2,
        "socket_timeout": _TIMEOUT_SECONDS,
        "socket_connect_timeout": min(_TIMEOUT_SECONDS, settings.connect_seconds),
        # Once more at once, for a pooled connection that has died. Longer waits are the caller's to choose.
        "retry": Retry(NoBackoff(), 1),
    }
    if settings.redis_password:
        options["password"] = settings.redis_password.get_secret_value()
    if settings.redis_ca_file:
        options["ssl_ca_certs"] = str(settings.redis_ca_file)
    url = settings.redis_url.get_secret_value()
    if url.startswith("rediss://"):
        options["ssl_check_hostname"] = True
    try:
        client: Redis = Redis.from_url(url, **options)
    except ValueError:  # Its message can quote a piece of the password.
        raise InputError(
            "WHEATBLEND_REDIS_URL is not a valid URL; is its password percent-encoded?"
        ) from None
    return client


def address(settings: Settings) -> str:
    """Where Redis is, fit for a log: without user, password or query."""
    url = settings.redis_url.get_secret_value() if settings.redis_url else ""
    scheme, _, rest = url.partition("://")
    place = urlsplit(f"//{rest.rpartition('@')[2]}")
    return f"{scheme}://{place.netloc}{place.path}"
