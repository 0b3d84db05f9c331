"""Commands on an export of many growers, and on the files that go with loads."""

import json

import pytest

import wheatblend
from tests.service.cli.running import run

FILES = {
    "loads.csv": "Ticket,NGR,Season,Tonnes,Grade,Protein\n"
    "A,7,30/31,100,H1,14\nB,7,30/31,10,H2,12.5\nA,8/b,30/31,100,H1,14\nB,8/b,30/31,20,H2,12.5\n",
    "grades.csv": "grade,protein_min\nH1,13\nH2,11.5\n",
    "prices.csv": "Port,Season,H1,H2\nNorth,30/31,320,300\nNorth,31/32,350,300\nSouth,30/31,310,300\n",
    "later.csv": "grade,price,expires\nH1,400,2020-01-01\n",
    "bids.csv": "Who,Grade,Price,Site\nAcme,H1,330,\nAcme,H1,390,Elsewhere\n",
}
INPUTS = ("loads.csv", "--grades", "grades.csv", "--prices", "prices.csv", "--site", "north", "--json")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


def test_each_grower_is_planned_apart_at_the_prices_of_the_loads_season(tmp_path):
    plans = json.loads(run("plan", *INPUTS, "--all-growers", "--output", "plan.csv").out)
    assert {grower: plan["uplift"] for grower, plan in plans.items()} == {"7": "200.00", "8/b": "400.00"}
    assert sorted(path.name for path in tmp_path.glob("plan-*")) == ["plan-7.csv", "plan-8%2Fb.csv"]


def test_a_column_of_the_bids_can_be_named_and_a_bid_at_no_loads_site_gets_a_notice():
    ran = run("plan", *INPUTS, "--grower", "7", "--bids", "bids.csv", "--column", "bids.buyer=Who")
    assert [(sale["outlet"], sale["tonnes"]) for sale in json.loads(ran.out)["sales"]] == [
        ("Acme H1", "110.00")
    ]
    assert "no load is at the site of Acme H1 Elsewhere" in ran.err


def test_a_price_to_try_that_has_expired_is_not_tried():
    ran = run("what-if", *INPUTS, "--grower", "7", "--try-prices", "later.csv", "--splits", "0")
    assert "the bid for H1 expired" in ran.err
    assert ran.status == 0 and '"1000.00"' not in ran.out and '"0.00"' in ran.out


def test_python_reads_contracts_and_words_a_remedy_as_its_argument():
    (contract,) = wheatblend.read_contracts(b"contract,grade,price,tonnes\nC1,H2,400,50")
    assert (contract.prices, contract.tonnes) == ({"H2": 400}, 50)
    with pytest.raises(wheatblend.InputError, match=r"columns=\{'bids.price': 'HEADING'\}"):
        wheatblend.read_bids(b"buyer,grade,Figure\nAcme,H2,400")
