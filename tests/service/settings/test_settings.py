import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from wheatblend.settings.service import Settings, read_settings
from wheatblend_schemas.errors import InputError

SASL = {"KAFKA_SASL_MECHANISM": "PLAIN", "KAFKA_USERNAME": "desk", "KAFKA_PASSWORD": 'open "sesame"'}


def configure(monkeypatch, **variables):
    for name in [name for name in os.environ if name.startswith("WHEATBLEND_")]:
        monkeypatch.delenv(name)
    for name, value in variables.items():
        monkeypatch.setenv(f"WHEATBLEND_{name}", value)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"HTTP_PORT": "eighty"}, "WHEATBLEND_HTTP_PORT: .*'eighty'"),
        ({"KAFKA_BROKERS": "kafka"}, "WHEATBLEND_KAFKA_BROKERS: should be host:port.*'kafka'"),
        ({"KAFKA_BROKERS": "desk:sesame@kafka:9092"}, "takes no user or password"),
        ({"REDIS_URL": ":sesame@redis:6379"}, "WHEATBLEND_REDIS_URL: should start with redis://"),
        ({"KAFKA_PASSWORD": "sesame"}, "_USERNAME and _PASSWORD together"),
        ({"KAFKA_CA_FILE": __file__}, "WHEATBLEND_KAFKA_TLS is not true"),
        ({"REDIS_CA_FILE": __file__, "REDIS_URL": "redis://:sesame@redis"}, "is not rediss://"),
    ],
)
def test_a_bad_setting_is_named_and_no_secret_is_shown(monkeypatch, variables, cause):
    configure(monkeypatch, **variables)
    with pytest.raises(InputError, match=cause) as refusal:
        read_settings()
    assert "sesame" not in str(refusal.value)


def test_a_child_process_gets_the_same_settings(monkeypatch):
    configure(monkeypatch, **SASL, CREATE_TOPICS="false", LOG_LEVEL="DEBUG", REDIS_URL="redis://:x@redis")
    settings = read_settings()
    configure(
        monkeypatch, **{name.removeprefix("WHEATBLEND_"): v for name, v in settings.environment().items()}
    )
    assert read_settings().model_dump() == settings.model_dump()


def test_every_setting_is_documented():
    page = Path(__file__).parents[3].joinpath("docs", "settings.md").read_text()
    assert [name for name in Settings.model_fields if f"`WHEATBLEND_{name.upper()}`" not in page] == []


def test_logs_are_json_with_every_secret_masked_even_from_a_library(monkeypatch):
    configure(monkeypatch, **SASL, REDIS_URL="redis://:p%40ssword@redis", HTTP_SECRET="s" * 32)
    script = """
import logging, structlog
from wheatblend.process.logs import configure_logs
from wheatblend.settings.service import read_settings
configure_logs(read_settings(), "test")
structlog.get_logger().info("tried", given=['open "sesame"', "p@ssword"])
logging.getLogger("aiokafka").error("refused %s", "s" * 32, exc_info=ValueError("p%40ssword"))
"""
    log = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stderr
    ours, theirs = map(json.loads, log.splitlines())
    assert (ours["given"], ours["level"]) == (["***", "***"], "info")
    assert (theirs["event"], theirs["exception"]) == ("refused ***", "ValueError: ***")
