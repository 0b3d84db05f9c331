"""Signing in with OAuth, the causes of refused connections, and the codec and size of records."""

import asyncio
import json
import ssl
import time
from base64 import b64encode, urlsafe_b64encode
from urllib.parse import parse_qs

import pytest

from testbed.credentials import Credentials
from testbed.events import small_harvest
from testbed.processes import PATIENCE
from tests.service.alerts.receivers import Receiver
from wheatblend.errors import Misconfigured, Unavailable
from wheatblend.kafka.cluster import describe
from wheatblend.kafka.sender import Outgoing, Sender, TooLarge
from wheatblend.kafka.topics import ensure_topics
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic


def unsigned_token(seconds=3600):
    parts = ({"alg": "none"}, {"sub": "planner", "exp": int(time.time()) + seconds})
    return "".join(urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") + "." for part in parts)


def connect(settings):
    return asyncio.run(describe(Settings(**settings), []))


@pytest.fixture
def oauth(login):
    return login | {"kafka_sasl_mechanism": "OAUTHBEARER"}


def test_it_plans_with_a_token_for_its_client_credentials(serve, topics, oauth, credentials):
    token = unsigned_token()
    with Receiver(200, body=json.dumps({"access_token": token, "expires_in": 3600}).encode()) as issuer:
        more = {"kafka_oauth_scope": "kafka", "kafka_oauth_extensions": "logicalCluster=lkc-1"}
        service = serve(**oauth, **more, kafka_oauth_url=issuer.url, log_level="debug")
        topics.send(*small_harvest())
        assert topics.wait_for("alerts")["gain"] == "2000.00"
    call, client = issuer.calls[0], f"{credentials.user}:{credentials.password}"
    assert parse_qs(call.body.decode()) == {"grant_type": ["client_credentials"], "scope": ["kafka"]}
    assert call.headers["authorization"] == f"Basic {b64encode(client.encode()).decode()}"
    assert len(issuer.calls) < 12, "a token serves many connections"
    assert token not in service.log and credentials.password not in service.log


def test_a_token_file_is_read_again_for_each_connection(oauth, tmp_path):
    file = tmp_path / "token"
    file.write_text(unsigned_token(seconds=-3600))
    with pytest.raises(Misconfigured, match="refused the OAuth token"):
        connect(oauth | {"kafka_oauth_file": file})
    file.write_text(unsigned_token() + "\n")
    assert connect(oauth | {"kafka_oauth_file": file}).brokers == 1


def test_an_oauth_server_that_refuses_the_client_is_named(oauth):
    with Receiver(401) as issuer, pytest.raises(Misconfigured, match="OAuth server answered 401"):
        connect(oauth | {"kafka_oauth_url": issuer.url})


def test_each_refused_connection_gives_its_cause(kafka, credentials, login, tmp_path):
    mutual = {"kafka_brokers": kafka.mutual_tls_brokers, "kafka_tls": True}
    for settings, cause in [
        (login | {"kafka_ca_file": Credentials(tmp_path).authority}, "certificate is not trusted .*issuer"),
        (login | {"kafka_password": "a wrong one"}, "refused to sign this user in"),
        (mutual | {"kafka_ca_file": credentials.authority}, "TLS failed|made with TLS and with no SASL"),
        ({"kafka_brokers": kafka.sasl_brokers, "connect_seconds": 2}, "without TLS and with no SASL"),
    ]:
        with pytest.raises(Unavailable, match=cause):
            connect(settings)


def test_an_operators_authority_is_not_held_to_the_strict_rules_of_python_3_13(login, monkeypatch):
    made, default = [], ssl.create_default_context

    def strict(**options):
        made.append(default(**options))
        made[-1].verify_flags |= ssl.VERIFY_X509_STRICT
        return made[-1]

    monkeypatch.setattr(ssl, "create_default_context", strict)
    assert connect(login).brokers == 1
    (context,) = made
    assert not context.verify_flags & ssl.VERIFY_X509_STRICT
    assert (context.verify_mode, context.check_hostname) == (ssl.CERT_REQUIRED, True)


def test_records_are_compressed_and_no_larger_than_the_setting(kafka, topics):
    settings = Settings(kafka_brokers=kafka.brokers, topic_prefix=topics.prefix, kafka_max_record_bytes=10**6)

    async def send(size):
        await ensure_topics(settings)
        async with Sender(settings, PATIENCE) as sender:
            await sender.deliver([Outgoing(Topic.PLANS, b"ash/port", b"x" * size)])

    asyncio.run(send(900_000))
    assert [len(record.value()) for record in topics.read_all("plans")] == [900_000]
    stored = sum(log.stat().st_size for log in kafka.folder.glob(f"data/{topics.prefix}.plans-*/*.log"))
    assert 0 < stored < 90_000
    with pytest.raises(TooLarge, match="WHEATBLEND_KAFKA_MAX_RECORD_BYTES"):
        asyncio.run(send(1_100_000))
