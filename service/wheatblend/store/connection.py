"""Connecting to Redis, directly or through Sentinel, and again after a failover."""

import ssl
from typing import Any
from urllib.parse import unquote, urlsplit

from redis import exceptions
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.client import Pipeline
from redis.asyncio.retry import Retry
from redis.asyncio.sentinel import Sentinel, SentinelConnectionPool
from redis.backoff import NoBackoff

from wheatblend.settings.service import Settings
from wheatblend_schemas.errors import InputError

_TIMEOUT_SECONDS = 10
_MOST_CONNECTIONS = 50
"""For one client. A command beyond these waits for its turn."""
_SENTINEL_PORT, _SENTINEL_SECONDS = 26379, 2
_READS = frozenset({"GET", "HGET", "HGETALL", "HMGET", "LINDEX", "LRANGE", "SISMEMBER", "SMEMBERS"})


def connect(settings: Settings) -> Redis:
    """A client that answers in bytes. It connects on first use."""
    assert settings.redis_url, "the servers are located before any client is made"
    url = settings.redis_url.get_secret_value()
    options: dict[str, Any] = {
        "protocol": 2,
        "socket_timeout": _TIMEOUT_SECONDS,
        "socket_connect_timeout": min(_TIMEOUT_SECONDS, settings.connect_seconds),
        # Once more at once, for a pooled connection that has died. Longer waits are the caller's to choose.
        "retry": Retry(NoBackoff(), 1),
        "max_connections": _MOST_CONNECTIONS,
        "timeout": _TIMEOUT_SECONDS,
    }
    if settings.redis_password:
        options["password"] = settings.redis_password.get_secret_value()
    tls: dict[str, Any] = {"ssl_check_hostname": True} if url.startswith("rediss") else {}
    if settings.redis_ca_file:
        tls["ssl_ca_certs"] = str(settings.redis_ca_file)
        # As for Kafka: from Python 3.13 this flag refuses many private authorities.
        tls["ssl_exclude_verify_flags"] = [ssl.VERIFY_X509_STRICT]
    try:
        if "+sentinel" in url.partition(":")[0]:
            pool: BlockingConnectionPool = _sentinel_pool(url, settings, options, tls)
        else:
            pool = BlockingConnectionPool.from_url(url, **options, **tls)
    except InputError:
        raise
    except ValueError:  # Its message can quote a piece of the password.
        raise InputError(
            "WHEATBLEND_REDIS_URL is not a valid URL; is its password percent-encoded?"
        ) from None
    pool.connection_class = _leaving_replicas(pool.connection_class)
    return _Redis.from_pool(pool)


def address(settings: Settings) -> str:
    """Where Redis is, fit for a log: without user, password or query."""
    url = settings.redis_url.get_secret_value() if settings.redis_url else ""
    scheme, _, rest = url.partition("://")
    return f"{scheme}://{rest.rpartition('@')[2].partition('?')[0]}"


class _Pipeline(Pipeline):
    async def execute(self, raise_on_error: bool = True) -> list[Any]:
        """A full Redis refuses every transaction. It takes no write either, so reads can do without one."""
        commands = list(self.command_stack)
        try:
            return await super().execute(raise_on_error)
        except exceptions.OutOfMemoryError:
            if any(arguments[0] not in _READS for arguments, _ in commands):
                raise
            self.command_stack, self.is_transaction = commands, False
            return await super().execute(raise_on_error)


class _Redis(Redis):
    def pipeline(self, transaction: bool = True, shard_hint: str | None = None) -> Pipeline:
        return _Pipeline(self.connection_pool, self.response_callbacks, transaction, shard_hint)


class _SentinelPool(SentinelConnectionPool, BlockingConnectionPool):  # type: ignore[misc]
    async def aclose(self) -> None:
        await super().aclose()
        for sentinel in self.sentinel_manager.sentinels:
            await sentinel.aclose()


def _sentinel_pool(
    url: str, settings: Settings, options: dict[str, Any], tls: dict[str, Any]
) -> _SentinelPool:
    """For `redis+sentinel://[user:password@]host:port,host:port/name[/db]`."""
    login, _, place = url.partition("://")[2].rpartition("@")
    hosts, _, path = place.partition("/")
    name, _, database = path.partition("/")
    if not name or not (database or "0").isdecimal() or "?" in place:
        raise InputError("WHEATBLEND_REDIS_URL should be like redis+sentinel://host:26379,host:26379/NAME/0")
    user, _, password = map(unquote, login.partition(":"))
    options |= {key: text for key, text in (("username", user), ("password", password)) if text}
    places = [urlsplit(f"//{host}") for host in hosts.split(",")]
    secret = settings.redis_sentinel_password
    tls = {"ssl": True, **tls} if tls else {}
    sentinels = Sentinel(
        [(each.hostname or "", each.port or _SENTINEL_PORT) for each in places],
        sentinel_kwargs={
            "protocol": 2,
            "password": secret and secret.get_secret_value(),
            "socket_timeout": _SENTINEL_SECONDS,
            "socket_connect_timeout": _SENTINEL_SECONDS,
            "retry": Retry(NoBackoff(), 1),
            **tls,
        },
    )
    return _SentinelPool(unquote(name), sentinels, db=int(database or 0), **options, **tls)  # type: ignore[no-untyped-call]


def _leaving_replicas(base: Any) -> Any:
    """A server that a failover makes a replica keeps its connections, and refuses all their writes."""

    class Connection(base):  # type: ignore[misc]
        async def read_response(self, *arguments: Any, **options: Any) -> Any:
            try:
                reply = await super().read_response(*arguments, **options)
            except exceptions.ResponseError as error:
                await self._leave_if_replica([error])
                raise
            if isinstance(reply, list):  # A transaction's errors come inside its reply.
                await self._leave_if_replica(reply)
            return reply

        async def _leave_if_replica(self, replies: list[Any]) -> None:
            errors = (reply for reply in replies if isinstance(reply, exceptions.ResponseError))
            if any("against a read only replica" in str(error) for error in errors):
                await self.disconnect()
                raise exceptions.ConnectionError("the server is a read-only replica, as after a failover")

    return Connection
