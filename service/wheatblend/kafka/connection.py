"""The options that every Kafka client of the service shares."""

from functools import cache
from typing import Any

from aiokafka.errors import KafkaError

from wheatblend.kafka.header_names import tolerate_bad_header_names
from wheatblend.kafka.oauth import TokenProvider
from wheatblend.kafka.tls import tls_context
from wheatblend.settings.service import Settings

REQUEST_SECONDS = 15
FETCH_WAIT_MS, MOCK_FETCH_WAIT_MS = 250, 50
"""Kafka answers a fetch as soon as there is a record, so a longer wait only saves polling. librdkafka's mock
broker sleeps for all of it. The short one suits both, and is used until the broker is known."""

PASSING_FAULTS = (KafkaError, OSError)
"""What a client raises while the broker is away. A deadline's TimeoutError is an OSError."""


def client_options(settings: Settings) -> dict[str, Any]:
    assert settings.kafka_brokers, "the servers are located before any client is made"
    return {
        "bootstrap_servers": settings.kafka_brokers.split(","),
        "client_id": settings.topic_prefix,
        "request_timeout_ms": REQUEST_SECONDS * 1000,
        **security_options(settings),
    }


def security_options(settings: Settings) -> dict[str, Any]:
    options: dict[str, Any] = {"security_protocol": "SSL" if settings.kafka_tls else "PLAINTEXT"}
    if settings.kafka_tls:
        options["ssl_context"] = tls_context(settings)
    if settings.kafka_sasl_mechanism:
        options["security_protocol"] = f"SASL_{options['security_protocol']}"
        options["sasl_mechanism"] = settings.kafka_sasl_mechanism
    if settings.kafka_sasl_mechanism == "OAUTHBEARER":
        options["sasl_oauth_token_provider"] = _token_provider(settings)
    elif settings.kafka_password:
        options["sasl_plain_username"] = settings.kafka_username
        options["sasl_plain_password"] = settings.kafka_password.get_secret_value()
    return options


def consumer_options(settings: Settings) -> dict[str, Any]:
    tolerate_bad_header_names()
    return {
        **client_options(settings),
        "enable_auto_commit": False,
        "auto_offset_reset": "earliest",
        "isolation_level": "read_committed",
        "fetch_max_wait_ms": settings.kafka_fetch_wait_ms or MOCK_FETCH_WAIT_MS,
        "fetch_max_bytes": 2 * settings.kafka_max_record_bytes,
        "metadata_max_age_ms": 30_000,
    }


@cache
def _token_provider(settings: Settings) -> TokenProvider:
    """One for all of a process's clients, so that they share a token."""
    return TokenProvider(settings)
