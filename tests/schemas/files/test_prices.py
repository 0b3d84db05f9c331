from datetime import UTC, datetime
from decimal import Decimal

import pytest

from tests.schemas.files.samples import STANDARD, refusal, source
from wheatblend_schemas.files.prices import read_prices
from wheatblend_schemas.standard import Range


@pytest.mark.parametrize(
    "cell", ["$365.50", "A$ 365.5", "365,50 $", "365.50/t", "AUD 365.50 per tonne", "+365.5"]
)
def test_a_price_may_carry_its_currency_and_unit(cell):
    found = read_prices(source(f"Grade;Bid ($/t)\n h 2 ;{cell}"), standard=STANDARD)
    assert (found.prices.bids, found.notices) == ({"H2": Decimal("365.5")}, ())


def test_a_grade_listed_with_no_bid_is_withdrawn():
    found = read_prices(source("grade,price\nH2,\nH1,No bid\nAPW1,350"))
    assert (found.prices.bids, found.withdrawn) == ({"APW1": 350}, ("H2", "H1"))


@pytest.mark.parametrize(
    ("cell", "end"),
    [
        ("2030-11-04 17:00+08:00", datetime(2030, 11, 4, 9, tzinfo=UTC)),
        ("2030-11-04 17:00 UTC", datetime(2030, 11, 4, 17, tzinfo=UTC)),
        ("4-Nov-30 5:30 pm", datetime(2030, 11, 4, 17, 30).astimezone()),
        ("2030-11-04", datetime(2030, 11, 5).astimezone()),
        ("24/11/2030", datetime(2030, 11, 25).astimezone()),
    ],
)
def test_a_bid_expires_at_its_time_or_at_the_end_of_its_day(cell, end):
    found = read_prices(source(f"grade,price,Valid until\nH2,365,{cell}\nH1,380,"))
    assert found.prices.expires == {"H2": end}
    assert bool(found.notices) == ("+" not in cell and "UTC" not in cell)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("grade,price\nH2,365\nh2,366", "row 3: grade 'H2' is also in row 2"),
        ("grade,price\nH2,0", "leave it blank for no bid"),
        ("grade,price\nH2,-365", "'-365' is not above 0"),
        ("grade,price\nH2,POA", "'POA' is not a number"),
        ("grade,price\nH2,9.5/bu", "not a price for a tonne"),
        ("grade,price ($/bu)\nH2,9.5", "prices must be for a tonne"),
        ("grade,price\nH2,US$250\nH1,A$380", "in AUD and USD"),
        ("grade,price,expires\nH2,365,04/11/2030", "could be 2030-04-11 or 2030-11-04"),
        ("grade,price,expires\nH2,365,soon", "'soon' is not a time"),
        ("grade,Port A,Port B\nH2,365,366", "--column price="),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(content, words):
    assert words in refusal(read_prices, content)


def test_a_slip_gets_a_notice_or_is_refused_by_the_standards_band():
    slipped = "grade,price\nH2,3650\nAPW1,350"
    assert "3650 for H2 is far from the other prices" in read_prices(source(slipped)).notices[0]
    banded = STANDARD.model_copy(update={"price_band": Range(max=800)})
    assert "row 2, column 'price': 3650 for H2 is above" in refusal(read_prices, slipped, standard=banded)


def test_a_price_to_be_advised_is_no_bid():
    found = read_prices(source("Wheat grade,Port price\nH2,TBA\nAPW1,350"))
    assert (found.prices.bids, found.withdrawn) == ({"APW1": 350}, ("H2",))


def test_a_spread_is_not_taken_for_a_price():
    assert "'+15' looks like a spread" in refusal(read_prices, "grade,price\nH2,+15\nAPW1,350")


def test_no_flag_is_suggested_that_would_not_reach_the_price_list():
    assert refusal(read_prices, "Sort,price\nH2,365").endswith("head it grade")
