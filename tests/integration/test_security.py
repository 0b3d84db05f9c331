import base64

import pytest

from testbed.credentials import Credentials
from testbed.events import small_harvest
from testbed.processes import HOST, PATIENCE, free_port
from testbed.redis_node import RedisNode
from testbed.service import Service


@pytest.fixture(scope="module")
def locked_redis(tmp_path_factory, credentials):
    with RedisNode(tmp_path_factory.mktemp("redis"), credentials) as node:
        yield node


@pytest.fixture
def secure(kafka, credentials, locked_redis):
    """TLS and a password to both servers, and the log at its most talkative."""
    return {
        "kafka_brokers": kafka.sasl_brokers,
        "kafka_tls": "true",
        "kafka_ca_file": credentials.authority,
        "kafka_sasl_mechanism": "SCRAM-SHA-512",
        "kafka_username": credentials.user,
        "kafka_password": credentials.password,
        "redis_url": locked_redis.url.split("?")[0].replace(f":{credentials.password}@", ""),
        "redis_password": credentials.password,
        "redis_ca_file": credentials.authority,
        "log_level": "debug",
    }


def assert_keeps_secret(text, credentials):
    """As typed, and as SASL PLAIN might show it."""
    plain = f"\0{credentials.user}\0{credentials.password}".encode()
    assert credentials.password not in text
    assert base64.b64encode(plain).decode() not in text


def assert_plans_and_keeps_secret(service, topics, credentials):
    topics.send(*small_harvest())
    assert topics.wait_for("plans")["plan"]["uplift"] == "2000.00"
    shown = [service.get(path)[1] for path in ("/", "/healthz", "/readyz", "/metrics")]
    shown += [" ".join(child.cmdline()) for child in service.children()]
    assert service.stop() == 0
    assert_keeps_secret(service.log + "\n".join(shown), credentials)


def test_it_plans_over_tls_with_passwords_and_shows_none(serve, topics, credentials, secure, tmp_path):
    service = serve(**secure)

    prices = tmp_path / "prices.csv"
    prices.write_text("grade,price\nH1,320\n")
    for mechanism in ("PLAIN", "SCRAM-SHA-256"):
        settings = service.settings | {"kafka_sasl_mechanism": mechanism}
        sent = Service(tmp_path / mechanism, settings).run("send", "prices", prices, "--market", mechanism)
        assert sent.returncode == 0, sent.stderr
        assert_keeps_secret(sent.stdout + sent.stderr, credentials)
        topics.wait_for("prices", lambda data, market=mechanism: data["market"] == market)

    assert_plans_and_keeps_secret(service, topics, credentials)


def test_it_plans_with_a_client_certificate_and_a_password_in_the_redis_url(
    serve, topics, kafka, credentials, locked_redis
):
    service = serve(
        kafka_brokers=kafka.mutual_tls_brokers,
        kafka_tls="true",
        kafka_ca_file=credentials.authority,
        kafka_cert_file=credentials.client_certificate,
        kafka_key_file=credentials.client_key,
        redis_url=locked_redis.url,
        log_level="debug",
    )
    assert_plans_and_keeps_secret(service, topics, credentials)


@pytest.mark.parametrize(
    "wrong",
    ["kafka_password", "kafka_ca_file", "kafka_brokers", "redis_password", "redis_ca_file", "redis_url"],
)
def test_a_server_that_refuses_or_is_not_trusted_or_not_there_is_a_clear_error(
    serve, credentials, secure, tmp_path, wrong
):
    stranger = Credentials(tmp_path / "stranger")
    values = {
        "kafka_password": stranger.password,
        "kafka_ca_file": stranger.authority,
        "kafka_brokers": f"{HOST}:{free_port()}",
        "redis_password": stranger.password,
        "redis_ca_file": stranger.authority,
        "redis_url": f"rediss://:{stranger.password}@{HOST}:{free_port()}",
    }
    service = serve(wait=False, connect_seconds=2, **secure | {wrong: values[wrong], "log_level": "info"})

    assert service.process.wait(PATIENCE) == 2
    assert wrong.split("_")[0] in service.log.splitlines()[-1].lower()
    assert "Traceback" not in service.log
    assert_keeps_secret(service.log, credentials)
    assert_keeps_secret(service.log, stranger)
