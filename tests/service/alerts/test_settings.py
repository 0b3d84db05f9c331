import sys

import pytest

from tests.service.alerts.receivers import SECRET, destinations_file
from wheatblend.alerts.policy import Policy
from wheatblend.alerts.service import check_settings
from wheatblend.settings.alerts import read_alert_settings
from wheatblend_schemas.errors import InputError

HOOK = {"name": "desk", "webhook": "https://hooks.example/hunter2", "secret": SECRET}


@pytest.fixture
def check(tmp_path, monkeypatch):
    def check(*destinations):
        monkeypatch.setenv(
            "WHEATBLEND_ALERT_DESTINATIONS_FILE", str(destinations_file(tmp_path, *destinations))
        )
        check_settings()

    return check


def test_the_operator_sets_the_defaults(monkeypatch):
    monkeypatch.setenv("WHEATBLEND_ALERT_THRESHOLD", "0")
    monkeypatch.setenv("WHEATBLEND_ALERT_INTERVAL_SECONDS", "60")
    assert Policy().overlaid(read_alert_settings().defaults) == Policy(
        alert_threshold=0, alert_interval_seconds=60
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("THRESHOLD", "-1"),
        ("THRESHOLD", "NaN"),
        ("QUIET_HOURS", "9pm-6am"),
        ("TIME_ZONE", "Perth"),
        ("PRIVATE_NETWORKS", "true"),
        ("RETRY_SECONDS", "0"),
        ("DESTINATIONS_FILE", "missing.toml"),
    ],
)
def test_a_bad_setting_is_named_with_its_value(monkeypatch, name, value):
    monkeypatch.setenv(f"WHEATBLEND_ALERT_{name}", value)
    with pytest.raises(InputError, match=rf"^WHEATBLEND_ALERT_{name}: .*'{value}'"):
        check_settings()


@pytest.mark.parametrize(
    ("destinations", "problem"),
    [
        ([HOOK, HOOK | {"name": "b", "grower": "ash"}], "destination 2 grower: no such field"),
        ([HOOK | {"growers": []}], "destination 1 growers"),
        ([HOOK | {"secret": "hunter2"}], "at least 24 random bytes"),
        ([HOOK | {"webhook": "ftp://hooks.example/hunter2"}], "starts with https://"),
        ([{"name": "desk", "webhook": HOOK["webhook"]}], "needs a secret"),
        ([{"name": "desk"}], "either webhook or apprise"),
        ([{"name": "sms", "apprise": "pigeon://hunter2"}], "not a URL that Apprise can use"),
        ([HOOK, HOOK], "2 destinations are named 'desk'"),
        ([HOOK | {"webhook": "http://127.0.0.1/hunter2"}], "127.0.0.1 is not a public address"),
    ],
)
def test_a_bad_destination_is_refused_without_showing_a_secret(check, destinations, problem, caplog):
    with pytest.raises(InputError, match=problem) as refusal:
        check(*destinations)
    assert "hunter2" not in str(refusal.value) + caplog.text


def test_only_apprise_destinations_need_the_extra(check, monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    check(HOOK)
    with pytest.raises(InputError, match=r"wheatblend\[apprise\]"):
        check({"name": "mail", "apprise": "mailto://farm.example"})
