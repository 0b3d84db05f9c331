from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.service.cli.running import run
from tests.service.web.site import SECRET, token
from wheatblend.access.links import grower_url
from wheatblend.access.tokens import BadToken, revocations_for, verify
from wheatblend.settings.web import WebSettings, read_web_settings
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Account

WEB = WebSettings(http_secret=SECRET, public_url="https://blend.example/")
ASH = Account("ash", "port")
NAMES = st.text(min_size=1, max_size=200)


def opened(text, web=WEB):
    return verify(text, web, datetime.now(UTC))


@settings(max_examples=50, derandomize=True, deadline=None)
@given(NAMES, NAMES)
def test_a_token_names_its_account_whatever_the_names(grower, market):
    access = opened(token("grower", (grower, market)))
    assert (access.role, access.grower, access.market) == ("grower", grower, market)


def test_the_longest_names_fit():
    name = "\N{EAR OF RICE}" * 200
    assert opened(token("link", (name, name))).market == name


def test_a_slash_does_not_blur_grower_and_market():
    assert not opened(token("grower", ("a/b", "c"))).opens(Account("a", "b/c"))


def test_a_token_with_any_character_changed_opens_nothing():
    good = token("link", ASH)
    for place, char in enumerate(good):
        for other in {"o", "g", "f", "A"} - {char}:
            with pytest.raises(BadToken):
                opened(good[:place] + other + good[place + 1 :])


def test_a_link_of_the_first_release_still_opens_until_it_expires():
    made = datetime(2026, 11, 4, tzinfo=UTC)
    link = "https://blend.example/g#l1.dB7ISqCisjDzRIm6VPlpeQ.YXNoL3BvcnQ.6af3b000"
    assert verify(link.partition("#")[2], WEB, made + timedelta(days=7, seconds=-1)).opens(ASH)
    with pytest.raises(BadToken, match="link expired on 2026-11-11"):
        verify(link.partition("#")[2], WEB, made + timedelta(days=7))
    with pytest.raises(BadToken, match="revoked"):
        verify(link.partition("#")[2], WEB, made, revocations_for(WEB, made, grower="ash"))


def test_a_link_of_the_second_format_says_when_it_was_issued():
    made = datetime(2026, 11, 4, tzinfo=UTC)
    link = "https://blend.example/g#l2.MwylGHM0KlC5VHl_BtwVtg.YXNoL3BvcnQ.6af3b000.1a1a3dafc00"
    assert grower_url("http://unused", ASH, WEB, made) == link
    earlier = revocations_for(WEB, made - timedelta(milliseconds=1), grower="ash")
    assert verify(link.partition("#")[2], WEB, made, earlier).opens(ASH)


def test_tokens_outlive_a_change_of_secret_while_the_old_one_is_kept():
    new = "n" * 32
    assert opened(token("operator"), WebSettings(http_secret=new, http_old_secret=SECRET)).role == "operator"
    with pytest.raises(BadToken):
        opened(token("operator"), WebSettings(http_secret=new))


def test_it_listens_beyond_loopback_only_with_a_secret(monkeypatch):
    assert (read_web_settings().listen_host, WEB.listen_host) == ("127.0.0.1", "0.0.0.0")
    monkeypatch.setenv("WHEATBLEND_HTTP_HOST", "0.0.0.0")
    with pytest.raises(InputError, match="set WHEATBLEND_HTTP_SECRET too"):
        read_web_settings()


@pytest.mark.parametrize(
    ("name", "value"), [("HTTP_SECRET", "hunter2"), ("PUBLIC_URL", "https://me:hunter2@blend.example")]
)
def test_a_bad_setting_is_named_but_not_shown(monkeypatch, name, value):
    monkeypatch.setenv(f"WHEATBLEND_{name}", value)
    with pytest.raises(InputError, match=f"WHEATBLEND_{name}") as refusal:
        read_web_settings()
    assert "hunter2" not in str(refusal.value)


def test_the_command_prints_only_the_token_or_link(monkeypatch):
    monkeypatch.setenv("WHEATBLEND_HTTP_SECRET", SECRET)
    monkeypatch.setenv("WHEATBLEND_PUBLIC_URL", "https://blend.example")
    assert opened(run("token", "operator").out.strip()).role == "operator"
    grower = opened(run("token", "grower", " ash ", "--market", "port").out.strip())
    assert (grower.role, grower.grower, grower.market) == ("grower", *ASH)
    page, _, signed = (
        run("token", "link", "ash", "--market", "port", "--days", "0.5").out.strip().partition("#")
    )
    assert (page, opened(signed).role) == ("https://blend.example/g", "link")
    assert timedelta(hours=11) < opened(signed).expires - datetime.now(UTC) <= timedelta(hours=12)


def test_the_command_says_what_it_lacks(monkeypatch):
    assert "set WHEATBLEND_HTTP_SECRET" in run("token", "operator").err
    monkeypatch.setenv("WHEATBLEND_HTTP_SECRET", SECRET)
    for days in ("0", "nan", "1e9"):
        assert run("token", "operator", "--days", days).status == 2
    assert run("token", "grower", " ", "--market", "port").status == 2
