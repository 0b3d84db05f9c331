from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from tests.service.web.site import Site, load, token
from wheatblend.web.api import what_if


def test_other_prices_are_tried_and_nothing_is_kept(site, planned):
    before = site.get("/v1/plan", planned).json()
    trial = site.post("/v1/what-if", planned, json={"prices": {"h1": 350}}, by=token("link", planned)).json()
    assert (trial["plan"]["uplift"], trial["kept_uplift"]) == ("5000.00", "5000.00")
    assert trial["changes"]["from_prices"] == "3000.00"
    assert site.get("/v1/plan", planned).json() == before


def test_a_split_is_worth_what_the_spare_protein_can_carry(site):
    account = site.harvest()
    site.send("loads.delivered", **account._asdict(), loads=[load("L3", "H2", "12")])
    site.wait_for("/v1/plan", account, lambda data: data["load_count"] == 3)
    trial = site.post("/v1/what-if", account, json={"max_splits": 1}).json()
    assert (trial["plan"]["uplift"], trial["plan"]["splits"]) == ("3000.00", 1)


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ({"prices": {"H9": 1}}, "no grade 'H9'"),
        ({"prices": {"H1": -1}}, "body.prices.H1"),
        ({"price": {"H1": 1}}, "misspelt"),
        ({"seconds": 600}, "body.seconds"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(site, planned, question, cause):
    response = site.post("/v1/what-if", planned, json=question)
    assert response.status_code == 422
    assert cause in response.json()["detail"]


def test_a_long_solve_blocks_no_other_request_but_takes_a_slot(service, planned, monkeypatch):
    begun, finish, solve = Event(), Event(), what_if.try_prices

    def slow(*arguments):
        begun.set()
        finish.wait(60)
        return solve(*arguments)

    monkeypatch.setattr(what_if, "try_prices", slow)
    with Site.start(service.settings, max_what_ifs=1) as site, ThreadPoolExecutor() as pool:
        first = pool.submit(site.post, "/v1/what-if", planned, json={})
        assert begun.wait(60)
        statuses = (
            site.get("/v1/plan", planned).status_code,
            site.post("/v1/what-if", planned, json={}).status_code,
        )
        finish.set()
        assert (*statuses, first.result().status_code) == (200, 429, 200)
        assert site.post("/v1/what-if", planned, json={}).status_code == 200
