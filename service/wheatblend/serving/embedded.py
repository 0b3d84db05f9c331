"""The broker and the Redis that the service starts for itself when it is given none."""

import logging
import shutil
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pydantic import SecretStr

from wheatblend.serving.data_folder import folder_redis
from wheatblend.serving.redis_server import redis_server
from wheatblend.settings.service import Settings
from wheatblend_schemas.errors import InputError

_START_SECONDS = 20


@contextmanager
def embedded_servers(settings: Settings, data: Path | None = None) -> Iterator[Settings]:
    """Start whichever servers the settings do not name, and give settings that do.

    They keep nothing, unless there is a `data` folder.
    """
    if data and (settings.kafka_brokers or settings.redis_url):
        raise InputError(
            "--data runs servers of its own, so unset WHEATBLEND_KAFKA_BROKERS and WHEATBLEND_REDIS_URL. "
            "To move the folder onto those servers, use `wheatblend migrate`"
        )
    if settings.kafka_brokers and not settings.redis_url:
        raise InputError(
            "WHEATBLEND_KAFKA_BROKERS is set, but WHEATBLEND_REDIS_URL is not. "
            "All the workers of a Kafka cluster must share one Redis"
        )
    if not settings.kafka_brokers and (settings.kafka_tls or settings.kafka_password):
        raise InputError("TLS or SASL for Kafka is set, but WHEATBLEND_KAFKA_BROKERS is not")
    if settings.redis_password and not settings.redis_url:
        raise InputError("WHEATBLEND_REDIS_PASSWORD is set, but WHEATBLEND_REDIS_URL is not")
    with ExitStack() as servers:
        update: dict[str, object] = {}
        if not settings.kafka_brokers:
            # It has no admin API, makes topics on first use, and takes a session timeout to rebalance.
            update |= {"kafka_brokers": servers.enter_context(embedded_broker()), "create_topics": False}
            if "session_timeout_seconds" not in settings.model_fields_set:
                update["session_timeout_seconds"] = 5.0
        if data:
            url = SecretStr(servers.enter_context(folder_redis(data, settings.connect_seconds)))
            update |= {"redis_url": url, "journal_url": url}
        elif not settings.redis_url:
            update["redis_url"] = SecretStr(servers.enter_context(embedded_redis()))
        yield settings.model_copy(update=update)


def describe_embedded(settings: Settings) -> str | None:
    """In words, what `embedded_servers` starts for these settings."""
    if settings.kafka_brokers:
        return None
    if settings.redis_url:
        return "an embedded Kafka broker"
    redis = "redis-server" if shutil.which("redis-server") else "an in-process stand-in for Redis"
    return f"an embedded Kafka broker and {redis}"


@contextmanager
def embedded_broker() -> Iterator[str]:
    """librdkafka's mock cluster, which speaks the Kafka protocol on loopback. Gives its address."""
    from confluent_kafka import Producer

    quiet = logging.getLogger(__name__ + ".broker")
    quiet.disabled = True
    host = Producer({"test.mock.num.brokers": 1, "log_level": 0, "logger": quiet})
    (broker,) = host.list_topics(timeout=_START_SECONDS).brokers.values()
    try:
        yield f"{broker.host}:{broker.port}"
    finally:
        del host


@contextmanager
def embedded_redis() -> Iterator[str]:
    """Gives its URL."""
    program = shutil.which("redis-server")
    with redis_server(program) if program else _stand_in() as url:
        yield url


@contextmanager
def _stand_in() -> Iterator[str]:
    from fakeredis import TcpFakeServer

    with TcpFakeServer(("127.0.0.1", 0)) as server:
        server.daemon_threads, server.block_on_close = True, False
        # Accepted connections inherit this. Without it each pipeline's replies wait 40 ms for an ACK.
        server.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"redis://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
