"""Telling an outage of Kafka from a refusal that lasts until an operator acts, and finding its cause."""

import asyncio
import math
import ssl
import time
from collections.abc import Iterator

import structlog
from aiokafka import errors
from aiokafka.conn import create_conn
from aiokafka.protocol.metadata import MetadataRequest

from wheatblend.errors import Misconfigured, Unavailable
from wheatblend.kafka.connection import PASSING_FAULTS, security_options
from wheatblend.settings.service import Settings

_DENIED = {
    errors.TopicAuthorizationFailedError: "topic",
    errors.GroupAuthorizationFailedError: "group",
    errors.ClusterAuthorizationFailedError: "the cluster",
}
_LOGIN_FAULTS = (
    errors.SaslAuthenticationFailed,
    errors.UnsupportedSaslMechanismError,
    errors.IllegalSaslStateError,
)
_PROBE_SECONDS = 3
_REFUSAL_STANDS_SECONDS = 10
"""Longer than any wait between retries, so that a refusal which keeps coming is reported without a gap."""

log = structlog.get_logger()


class Refusals:
    """The latest refusal that any Kafka client of this process has met, for the process's heartbeat."""

    def __init__(self) -> None:
        self._cause, self._time = "", -math.inf
        self._logged: str | None = None

    def note(self, refusal: Misconfigured) -> Misconfigured:
        self._cause, self._time = str(refusal), time.monotonic()
        return refusal

    def report(self) -> str | None:
        """The refusal that still stands, if any. It is logged as an error when it is first reported."""
        cause = self._cause if time.monotonic() - self._time < _REFUSAL_STANDS_SECONDS else None
        if cause and not self._logged:
            log.error("kafka_refused", cause=cause)
        self._logged = cause
        return cause


REFUSALS = Refusals()


def not_authorised(settings: Settings, what: str) -> Misconfigured:
    start = f"{settings.topic_prefix}."
    return REFUSALS.note(
        Misconfigured(
            f"Kafka's ACLs deny this user access to {what}. The service needs Read and Write on topics, and "
            f"Read on groups, whose names start with {start!r}; to create and check its topics, also Create, "
            "DescribeConfigs and AlterConfigs on them"
        )
    )


def explain(settings: Settings, error: BaseException, what: str = "cannot be used") -> Unavailable:
    """A client's error as the service reports it."""
    if isinstance(error, Unavailable):
        return error
    if kind := _DENIED.get(type(error)):
        names = error.args[0] if error.args else ""
        return not_authorised(
            settings, f"{kind} {names if isinstance(names, str) else ', '.join(names)}".strip()
        )
    return Unavailable(f"Kafka at {settings.kafka_brokers} {what}: {str(error) or 'no answer in time'}")


async def diagnose(settings: Settings, host: str, port: int) -> Unavailable | None:
    """Why a broker cannot be connected to. aiokafka only logs that, so a connection is tried by hand."""
    try:
        async with asyncio.timeout(_PROBE_SECONDS):
            connection = await create_conn(host, port, **security_options(settings))
            try:
                served = bool((await connection.send(MetadataRequest([]))).brokers)
            except errors.KafkaConnectionError:
                served = False
            finally:
                connection.close()
        # aiokafka takes a broker's refusal of a token for success. The next request then gets nothing.
        if not served and settings.kafka_sasl_mechanism == "OAUTHBEARER":
            raise Misconfigured("it refused the OAuth token; the broker's log says why")
        if not served:
            raise errors.KafkaConnectionError
    except PASSING_FAULTS as error:
        lasting, cause = _cause(settings, error)
        message = f"Kafka at {host}:{port} cannot be used: {cause}"
        return REFUSALS.note(Misconfigured(message)) if lasting else Unavailable(message)
    return None


def _cause(settings: Settings, error: BaseException) -> tuple[bool, str]:
    """Whether the fault will last, and what it is."""
    for link in _chain(error):
        if isinstance(link, Unavailable):
            return isinstance(link, Misconfigured), str(link)
        if isinstance(link, ssl.SSLCertVerificationError):
            advice = "check WHEATBLEND_KAFKA_CA_FILE, and that the certificate names this host"
            return True, f"its TLS certificate is not trusted ({link.verify_message}); {advice}"
        if isinstance(link, ssl.SSLError):
            advice = "check WHEATBLEND_KAFKA_TLS, _CERT_FILE and _KEY_FILE"
            return True, f"TLS failed ({link.reason or link}); {advice}"
        if isinstance(link, _LOGIN_FAULTS):
            advice = "check WHEATBLEND_KAFKA_SASL_MECHANISM, _USERNAME and _PASSWORD"
            return True, f"it refused to sign this user in ({type(link).__name__}); {advice}"
    if isinstance(error, errors.KafkaConnectionError | ConnectionResetError):
        tls, sasl = "with" if settings.kafka_tls else "without", settings.kafka_sasl_mechanism or "no"
        return (
            False,
            f"it closed a connection made {tls} TLS and with {sasl} SASL; does that port expect those?",
        )
    return False, str(error) or "no answer in time"


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__
