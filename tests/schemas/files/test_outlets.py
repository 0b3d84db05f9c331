from decimal import Decimal

import pytest

from tests.schemas.files.samples import STANDARD, refusal, source
from wheatblend_schemas.files.outlets import read_bids, read_contracts
from wheatblend_schemas.outlets import Bid, Contract
from wheatblend_schemas.standard import Range


@pytest.mark.parametrize(
    "table",
    [
        "contract_id,grade,price,tonnes\nC1,APW1,400,250\nC1,H2,420,250\nC1,ASW1,380,250",
        "Contract No,Grade,Price ($/t),Quantity (t)\nC1,apw1,$400,250\n,H2,$420,\n,ASW1,$380,",
        "Contract,Grade,Base Price,Spread,Tonnage\nC1,APW1,400,,250\nC1,H2,,+20,\nC1,ASW1,,-20,",
        "Contract #,Base Grade,Base Price,Tonnes,H2,ASW1,AGP1\nC1,APW1,400,250,20,-20,",
        'Contract,Grade,Price,Tonnes,Grade Spreads\nC1,APW1 MG,400,250,"H2 +20; ASW1 -$20"',
        "Contract,Tonnes,APW1,H2,ASW1\nC1,250,400,420,380",
        "Contract,Grade,Price,Contracted (t),Delivered (t)\nC1,APW1,400,300,50\nC1,H2,+20,,\nC1,ASW1,-20,,",
    ],
)
def test_a_multigrade_contract_reads_alike_as_rows_or_as_a_base_with_spreads(table):
    right = Contract(contract_id="C1", prices={"APW1": 400, "H2": 420, "ASW1": 380}, tonnes=250)
    assert read_contracts(source(table)).contracts == (right,)


def test_only_contracts_for_this_grain_that_are_still_open_are_kept():
    table = """\
Contract,Buyer,Commodity,Season,Grade,Price,Tonnes,Washout,Delivery Start,Delivery End,Status,Port Zone
C1,Acme,Wheat,30/31,H2,400,100,$10,2099-01-01,2099-02-01,Open,Kwinana
C2,Acme,Barley,30/31,BAR1,300,100,,,,Open,Kwinana
C3,Acme,Wheat,31/32,H2,410,100,,,,Open,Kwinana
C4,Acme,Wheat,30/31,H2,400,100,,,01/02/2020,Open,Kwinana
C5,Acme,Wheat,30/31,H2,400,100,,,,Washed out,Kwinana
"""
    found = read_contracts(source(table), standard=STANDARD, season="2030/31")
    assert found.contracts == (
        Contract(contract_id="C1", buyer="Acme", prices={"H2": 400}, tonnes=100, washout_fee=10),
    )
    assert found.cancelled == ("C4", "C5")
    assert sum("left out" in notice for notice in found.notices) == 4


def test_bids_keep_their_limits_and_sites_and_one_that_has_not_begun_is_left_out():
    table = """\
Site,Commodity,Grade,Season,Price per MT,Limit (MT),Payment Scale,Buyer,Start Date,End Date
North,Wheat,H2,30/31,372,60,Flat,Acme,2020-11-01,
Any,Wheat,APW1,30/31,351,No limit,Flat,Acme,2020-11-01,
North,Wheat,H2,30/31,380,,Flat,Brolga,2099-11-01,
"""
    found = read_bids(source(table))
    assert found.bids == (
        Bid(bid_id="Acme H2 North", buyer="Acme", prices={"H2": 372}, site="North", tonnes=60),
        Bid(bid_id="Acme APW1", buyer="Acme", prices={"APW1": 351}),
    )
    assert found.withdrawn == ("Brolga H2 North",)
    assert "does not start until 2099-11-01" in found.notices[0]


def test_one_bid_may_pay_by_site():
    (bid,) = read_bids(source("bid_id,grade,price,site,tonnes\nB,H2,372,North,90\nB,H2,370,South,")).bids
    assert (bid.site_prices, bid.tonnes) == ({"North": {"H2": 372}, "South": {"H2": 370}}, Decimal(90))


@pytest.mark.parametrize(
    ("reader", "table", "words"),
    [
        (
            read_contracts,
            "contract,grade,price,tonnes\nC,H2,400,100\nC,H1,410,50",
            "row 3: it differs in its tonnes",
        ),
        (read_contracts, "contract,grade,price,tonnes\nC,H2,400,", "tonnes are missing"),
        (read_contracts, "contract,grade,price,tonnes\nC,H2,TBA,100", "needs a price"),
        (read_contracts, "contract,grade,price,tonnes\n,H2,400,100", "number is missing"),
        (read_contracts, "contract,grade,price,tonnes,NGR\nC,H2,400,9,7\nD,H2,400,9,8", "2 growers"),
        (read_bids, "bid_id,grade,price\nB,H2,400\nB,H2,401", "already has another price"),
        (read_bids, "buyer,grade,price,tonnes\nA,H2,400,-5", "'-5' is below 0"),
        (read_bids, "buyer,grade,price,Min parcel\nA,H2,400,50", "--column bids.min_parcel="),
        (read_bids, "buyer,grade,price,Port\nA,H2,400,North\nA,H2,390,South", "--site"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(reader, table, words):
    assert words in refusal(reader, table)


def test_outside_the_price_band_a_bid_is_refused_and_a_contract_gets_a_notice():
    banded = STANDARD.model_copy(update={"price_band": Range(max=800)})
    slip = "3790 for H2 is above the standard's price_band, which ends at 800"
    assert slip in refusal(read_bids, "bid_id,grade,price\nB,H2,3790", standard=banded)
    table = "contract,grade,price,tonnes\nC,H2,3790,50\nD,H2,379,50"
    found = read_contracts(source(table), standard=banded)
    assert [each.prices["H2"] for each in found.contracts] == [3790, 379]
    (notice,) = (each for each in found.notices if "price_band" in each)
    assert f"in contract 'C', {slip}" in notice
