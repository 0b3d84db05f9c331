"""Who may open what. The routes come from the app itself, so a new one is tested without being listed."""

from datetime import timedelta

import pytest
from fastapi.routing import iter_route_contexts

from tests.service.web.body_fields import unstarted_app
from tests.service.web.site import Site, event, load, token
from wheatblend_schemas.events.envelope import Account

PUBLIC = {"/", "/desk", "/g", "/openapi.json", "/static"}
ROUTES = sorted(
    (method, route.path)
    for route in iter_route_contexts(unstarted_app().routes)
    if route.path not in PUBLIC
    for method in route.methods
)
WITH_DATA = [route for route in ROUTES if route != ("GET", "/v1/access")]
OF_A_MARKET = [
    ("GET", "/v1/markets"),
    ("GET", "/v1/market"),
    ("GET", "/v1/growers"),
    ("GET", "/v1/supply"),
    ("POST", "/v1/prices"),
    ("POST", "/v1/bids"),
    ("POST", "/v1/market/loads"),
    ("POST", "/v1/market/undo"),
    ("GET", "/views/markets"),
    ("GET", "/views/desk"),
    ("GET", "/views/trades"),
    ("GET", "/views/supply"),
    ("POST", "/v1/standard"),
    ("POST", "/v1/market/prices"),
    ("POST", "/v1/market/bids"),
    ("POST", "/v1/market/hold"),
    ("POST", "/v1/market/release"),
    ("POST", "/v1/growers"),
    ("POST", "/v1/links"),
]
ASH = Account("ash", "port")
DELIVERY = event("loads.delivered", **ASH._asdict(), loads=[load("L1", "H2", "12")])


def ask(site, route, by, **more):
    body = {"json": DELIVERY} if route[0] == "POST" else {}
    return site.request(*route, ASH, by=by, **body, **more)


def test_the_routes_were_found():
    assert {("GET", "/v1/plan"), ("GET", "/views/grower"), *OF_A_MARKET} <= set(WITH_DATA)


@pytest.mark.parametrize("route", ROUTES, ids=" ".join)
def test_a_missing_expired_or_foreign_token_is_refused(lone_site, route):
    expired = timedelta(seconds=-1)
    for by, why in [
        (None, "needs a token"),
        (token("link", ASH, expired), "link expired"),
        (token("grower", ASH, expired), "token expired"),
        (token("operator", life=expired), "token expired"),
        (token("operator", secret="the secret of some other server"), "not issued by this server"),
        (token("operator")[:20], "not a whole token"),
    ]:
        response = ask(lone_site, route, by)
        assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer")
        assert why in response.json()["detail"]


@pytest.mark.parametrize("route", WITH_DATA, ids=" ".join)
def test_another_growers_or_markets_token_or_link_is_refused(lone_site, route):
    for other in (Account("box", "port"), Account("ash", "inland"), Account("Ash", "port")):
        for role in ("grower", "link"):
            assert ask(lone_site, route, token(role, other)).status_code == 403


@pytest.mark.parametrize("route", OF_A_MARKET, ids=" ".join)
def test_a_grower_cannot_open_their_whole_market(lone_site, route):
    for role in ("grower", "link"):
        assert ask(lone_site, route, token(role, ASH)).status_code == 403


@pytest.mark.parametrize("query", [{"kind": "prices"}, {"kind": "bids"}, {"kind": "grades"}, {}])
def test_a_grower_cannot_preview_a_file_for_their_whole_market(lone_site, query):
    names = {"market": "port", **({"grower": "ash"} if query else {})}
    assert lone_site.post("/views/upload", query=names | query, by=token("grower", ASH)).status_code == 403


def test_a_link_can_neither_hold_back_loads_nor_edit_contracts(lone_site):
    for path, body in {"loads/hold": {"load_ids": ["L1"]}, "contracts/edit": {"cancelled": ["F1"]}}.items():
        assert lone_site.post(f"/v1/{path}", ASH, json=body, by=token("link", ASH)).status_code == 403


def test_a_grower_cannot_follow_their_whole_market(lone_site):
    assert lone_site.get("/v1/stream", query={"market": "port"}, by=token("grower", ASH)).status_code == 403


@pytest.mark.parametrize(
    "forbidden",
    [
        event("prices.changed", market="port", prices={"H1": "999"}),
        event("standard.published", market="port", grades=[{"name": "H1"}]),
        event("market.held", market="port"),
        event("market.released", market="port"),
        event("market.retired", market="port"),
        event("release.requested", **ASH._asdict(), request_id="r", commit_id="c"),
        event("grower.configured", **ASH._asdict(), max_splits=0),
    ],
    ids=lambda forbidden: forbidden["type"],
)
def test_a_grower_cannot_write_what_is_the_handlers(lone_site, forbidden):
    response = lone_site.post("/v1/events", json=forbidden, by=token("grower", ASH))
    assert response.status_code == 403
    assert "needs an operator's token" in response.json()["detail"]


def test_a_link_can_neither_sell_nor_lodge_nor_post_events(lone_site):
    link, commit = token("link", ASH), {"request_id": "r", "version": 1, "lot_id": "x"}
    parcel, release = {"request_id": "r", "grade": "H2", "tonnes": "1"}, {"request_id": "r", "commit_id": "c"}
    for path, body in {"commits": commit, "lodgings": commit, "parcels": parcel, "releases": release}.items():
        assert lone_site.post(f"/v1/{path}", ASH, json=body, by=link).status_code == 403
    posted = event("commit.requested", **ASH._asdict(), **commit)
    assert lone_site.post("/v1/events", json=posted, by=link).status_code == 403


def test_the_operator_can_keep_loads_to_itself(no_servers):
    with Site.cut_off(no_servers, growers_send_loads=False) as site:
        removal = site.post("/v1/loads/remove", ASH, json={"load_ids": ["L1"]}, by=token("grower", ASH))
        assert removal.status_code == 403
        for path in ("/v1/loads", "/v1/events", "/views/upload"):
            response = ask(site, ("POST", path), token("grower", ASH))
            assert (response.status_code, response.json()["detail"]) == (
                403,
                "here only the operator sends loads",
            )


def test_a_host_that_has_never_read_the_revocations_takes_no_token(no_servers):
    with Site.start(no_servers) as site:
        response = site.get("/v1/access")
        assert (response.status_code, "Retry-After" in response.headers) == (503, True)
        assert site.get("/v1/access", by="a stranger").status_code == 401


def test_a_token_in_the_address_is_not_taken(lone_site):
    query = {"token": token("operator"), "access_token": token("operator")}
    assert lone_site.get("/v1/access", query=query, by=None).status_code == 401


def test_with_no_secret_only_this_machines_own_requests_are_answered(no_servers):
    with Site.start(no_servers, http_secret=None) as site:
        own = str(site.client.base_url).rstrip("/")
        for headers in ({}, {"Host": "localhost:8000"}, {"Host": "[::1]:8000"}, {"Origin": own}):
            assert site.get("/v1/access", by=None, headers=headers).json()["role"] == "operator"
        for headers in (
            {"Host": "rebound.example"},
            {"Host": "127.0.0.1.example"},
            {"Origin": "http://other.example"},
            {"Origin": "http://127.0.0.1:1"},
            {"Origin": "null"},
            {"Sec-Fetch-Site": "cross-site"},
            {"X-Forwarded-For": "192.0.2.1"},
        ):
            assert ask(site, ("POST", "/v1/events"), None, headers=headers).status_code == 403
        rebound = {"Host": "rebound.example"}
        assert {ask(site, route, None, headers=rebound).status_code for route in ROUTES} == {403}


def test_what_needs_no_token_shows_no_data(site, service, planned):
    for path in ("/", "/desk", "/g", "/openapi.json"):
        response = site.get(path, planned, by=None)
        assert response.status_code == 200
        assert planned.market not in response.text
    for path in ("/healthz", "/readyz", "/metrics"):
        assert planned.market not in service.get(path)[1]
