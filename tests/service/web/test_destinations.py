"""Destinations, revocations and settings, through the API and the command line."""

from datetime import timedelta
from uuid import uuid4

import httpx
import pytest

from tests.service.alerts.receivers import LOOPBACK, Receiver, webhook
from tests.service.alerts.receivers import SECRET as SIGNING_KEY
from tests.service.alerts.rig import KEY
from tests.service.running import Service, until
from tests.service.web.site import SECRET, Site, messages, new_account, token
from wheatblend_schemas.events.envelope import Account

ENVIRONMENT = {
    "WHEATBLEND_ALERT_DESTINATIONS_KEY": KEY,
    "WHEATBLEND_ALERT_PRIVATE_NETWORKS": LOOPBACK,
    "WHEATBLEND_HTTP_SECRET": SECRET,
    "WHEATBLEND_HTTP_HOST": "127.0.0.1",
}


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    with Service.start(tmp_path_factory.mktemp("keyed"), env=ENVIRONMENT) as running:
        until(lambda: running.logged("alerts_restored"), "the alerts to start")
        yield running


@pytest.fixture(scope="module")
def api(keyed):
    with httpx.Client(base_url=keyed.url, trust_env=False, timeout=120) as client:
        yield Site(client)


def test_a_destination_is_added_tested_used_and_removed_without_a_restart(api, keyed):
    ash = Account(uuid4().hex, "port")
    with Receiver() as phone:
        body = {"destinations": [webhook("phone", phone, growers=[ash.grower])]}
        assert api.post("/v1/destinations", json=body).json()["names"] == ["phone"]
        named = {"query": {"name": "phone"}}
        assert api.post("/v1/destinations/test", **named).json() == {"delivered": True, "cause": None}
        api.harvest(ash)
        until(lambda: len(phone.calls) == 2, "the alert", 90)
    assert phone.calls[1].verified()["data"]["gain"] == "2000.00"
    listed = api.get("/v1/destinations", query={"grower": ash.grower})
    assert [(each["name"], each["kind"], each["state"]) for each in listed.json()] == [
        ("phone", "webhook", "on")
    ]
    assert api.get("/v1/settings", ash).json()["alert_channels"] == ["webhook"]
    shown = listed.text + keyed.run("destinations", "list").out + keyed.log()
    assert phone.url not in shown and SIGNING_KEY not in shown
    assert [api.request("DELETE", "/v1/destinations", **named).status_code for _ in range(2)] == [204, 404]


def test_the_commands_and_the_api_share_their_destinations(api, keyed, tmp_path):
    with Receiver(500) as broken:
        rows = "grower,webhook,secret\n" + "".join(
            f"g{n},{broken.url}/{n},{SIGNING_KEY}\n" for n in range(300)
        )
        (file := tmp_path / "to.csv").write_text(rows)
        assert keyed.run("destinations", "import", file).out == "Added 300 destinations, and replaced 0.\n"
        assert len(api.post("/v1/destinations/file", content=rows).json()["replaced"]) == 300
        address = ("--webhook", broken.url, "--secret", SIGNING_KEY)
        assert "either --grower or --all-growers" in keyed.run("destinations", "add", *address).err
        assert keyed.run("destinations", "add", "spare", "--grower", "g7", *address).status == 0
        assert keyed.run("destinations", "test", "spare")[:2] == (
            1,
            "spare: not delivered: the endpoint answered 500\n",
        )
    assert keyed.run("destinations", "remove", "spare").status == 0
    assert (
        keyed.run("destinations", "list", "--grower", "g7", "--json").json["name"].startswith("g7-webhook-")
    )


def test_a_bad_destination_is_refused_without_its_secret(api):
    hook = {"webhook": "https://hooks.example/hunter2", "secret": "hunter2"}
    for given, cause in [
        (hook | {"growers": ["ash"]}, "destination 1: secret: should be"),
        (hook, "growers"),
    ]:
        response = api.post("/v1/destinations", json={"destinations": [given]})
        assert (response.status_code, "hunter2" in response.text) == (422, False)
        assert cause in response.json()["detail"]


def opens(api, *tokens):
    return [api.get("/v1/access", by=each).status_code == 200 for each in tokens]


def test_one_token_is_revoked_alone(api, keyed):
    ash = new_account()
    lost, other, spare = token("grower", ash), token("link", ash), token("operator", life=timedelta(hours=2))
    assert api.post("/v1/revocations", json={"token": lost}).status_code == 204
    assert opens(api, lost, other, spare) == [False, True, True]
    assert "revoked" in api.get("/v1/access", by=lost).json()["detail"]
    assert keyed.run("token", "revoke", f"https://blend.example/g#{other}").status == 0
    assert opens(api, other, spare) == [False, True]
    assert "not a whole token" in keyed.run("token", "revoke", spare[:20]).err
    assert api.post("/v1/revocations", json={}).status_code == 422


def test_a_growers_links_are_revoked_alone_and_new_ones_work(api, keyed):
    here = new_account(uuid4().hex)
    there, neighbour = here._replace(market="inland"), here._replace(grower="birch")
    given = [token("link", here), token("link", there), token("link", neighbour), token("grower", here)]
    assert api.post("/v1/revocations", json=here._asdict()).status_code == 204
    assert opens(api, *given) == [False, True, True, True]
    assert keyed.run("token", "revoke", "--grower", here.grower, "--tokens-too").status == 0
    assert opens(api, *given) == [False, False, True, False]
    assert opens(api, token("link", here)) == [True]


def test_a_revoked_links_stream_gets_no_further_plan(api):
    ash = api.harvest(new_account(uuid4().hex))
    stream = messages(api.get("/v1/stream", ash, by=token("link", ash), stream=True))
    next(name for name, _ in stream if name == "ready")
    api.post("/v1/revocations", json={"grower": ash.grower})
    api.send("prices.changed", market=ash.market, prices={"H1": "330"})
    assert [data for name, data in stream if name == "plan" and data["data"]["prices"]["H1"] == "330"] == []


def test_a_grower_reads_and_changes_their_settings_and_a_link_only_reads(api):
    ash = api.harvest()
    own, link = token("grower", ash), token("link", ash)
    change = {"alert_threshold": "250", "min_gain": "20", "quiet_hours": "21:00-06:00"}
    for by, body, status in [
        (link, change, 403),
        (own, {"max_splits": 3}, 403),
        (own, {"treshold": "1"}, 422),
        (own, {}, 422),
        (own, change, 202),
    ]:
        assert api.post("/v1/settings", ash, by=by, json=body).status_code == status
    found = until(
        lambda: (got := api.get("/v1/settings", ash, by=link).json())["own"] and got, "the settings", 90
    )
    defaults = {"max_splits": 0, "held_back": [], "alert_interval_seconds": 0, "time_zone": "UTC"}
    assert (found["settings"], set(found["own"])) == (defaults | change, set(change))


@pytest.mark.parametrize("role", ["grower", "link"])
def test_a_grower_manages_not_even_their_own_destinations_or_links(lone_site, role):
    ash = Account("ash", "port")
    for method, path in [
        *(("GET", "destinations"), ("POST", "destinations"), ("DELETE", "destinations")),
        *(("POST", "destinations/file"), ("POST", "destinations/test"), ("POST", "revocations")),
    ]:
        assert lone_site.request(method, f"/v1/{path}", ash, by=token(role, ash), json={}).status_code == 403
