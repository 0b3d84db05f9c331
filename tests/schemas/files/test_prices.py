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
        ("grade,price\nH2,ask", "'ask' is not a number"),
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


RIGHT = {"APW1": 351, "H2": 372, "ASW1": 330}


@pytest.mark.parametrize(
    "table",
    [
        "Port Zone,Season,APW1,H1,H2,ASW1\nNorth,30/31,351,POA,372,330",
        "Grade,APW1,H2,ASW1\nPrice,$351,$372,$330",
        "Buyer,APW1 ($/t),H2 ($/t),ASW1 ($/t)\nAcme,351,366,\nBrolga,348,372,330",
        "Buyer,Grade,Price\nAcme,APW1,351\nAcme,H2,366\nBrolga,H2,372\nBrolga,ASW1,330\nBrolga,APW1,no bid",
        "Grade,Acme Grain,Brolga,Last week\nAPW1,351,348,360\nH2,366,372,380\nASW1,,330,340",
        "Grade,Price,Active\nAPW1,351,Yes\nH2,372,Yes\nH1,399,No\nASW1,330,",
        "grade,price\nAPW1,351\nH2,+21\nASW1,-21",
        "grade,price\nAPW1,351\nH2,21\nASW1,(21)",
        "Grade,Base price,Spread\nAPW1,351,0\nH2,351,21\nASW1,351,-21",
        "Grade,Price,Spread\nAPW1,351,\nH2,,+21\nASW1,,-21",
        "Grade,Price,Spread\nAPW1,351,0\nH2,372,21\nASW1,330,-21",
        'Base grade,Price,Spreads\nAPW1,351,"H2 +21, ASW1 -21"',
        "Site,APW1,H2,ASW1\nNorth,351,+21,-21",
        "Base,APW1,H2,ASW1\n351,0,21,-21",
        "Commodity,Grade,Price\nWheat,APW1,351\nWheat,H2,372\nWheat,ASW1,330\nBarley,ASW1,250",
        "Grade,Price,Opens\nAPW1,351,01/02/2020\nH2,372,\nH2,399,2099-01-01\nASW1,330,",
        "Grade,Price,Delivery\nAPW1,351,Prompt\nH2,372,1 Jan 2020 - 31 Jan 2099\nH2,399,Jan 2099\nASW1,330,",
        "Grade,Price,Status\nAPW1,351,Open\nH2,372,Active\nH2,399,Filled\nASW1,330,",
        "Buyer,Grade,Price,End Date\nA,APW1,351,\nA,H2,372,\nB,H2,399,2020-01-01\nA,ASW1,330,",
        "grade,protein_min,cap_tonnes,price\nAPW1,10.5,,351\nH2,11.5,200,372\nASW1,,,330",
    ],
)
def test_a_price_sheet_reads_alike_however_it_is_laid_out(table):
    assert read_prices(source(table)).prices.bids == RIGHT


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Grade,Price,Limit (MT)\nH2,372,60", "'Limit (MT)': '60' may limit the tonnes"),
        ("Grade,Price,Tonnes wanted\nH2,372,60", "--column prices.tonnes_wanted="),
        ("Grade,Cash Price\nH2,6.75", "may be for a bushel"),
        ("Grade,Price\nH2,37200", "may be in cents"),
        ("Grade,Price,Quoted in\nH2,675,c/bu", "must be for a tonne"),
        ("Bids in cents per bushel\n\nGrade,Price\nH2,675", "must be for a tonne"),
        ("Grade,Price,Currency\nH2,372,AUD\nH1,260,USD", "in AUD and USD"),
        ("Port,H2,APW1\nNorth,372,351\nSouth,370,350", "2 sites: 'North' (from row 2)"),
        ("Grade,Price,Season\nH2,372,30/31\nAPW1,351,31/32", "--season"),
        ("Grade,Price\nH1,390\nH2,372\nAPW1,-21", "2 whole prices that could be its base"),
        ("Grade,Price,Spread\nH2,372,21", "may or may not include this spread"),
        ("Grade,Price,Discount\nH2,372,5", "may change the price"),
        ("Grade,Price,Delivery period\nH2,372,Dec-Jan", "--column prices.delivery_period="),
        ("Commodity,Grade,Price\nBarley,BAR1,300", "no price is for this grain"),
        ("Grade,Price,Notes\nH2,372,first 200 t only", "may mean that the price does not hold"),
        ("Grade,Price,Futures (c/bu)\nH2,675,640", "must be for a tonne"),
        ("Grade,Zone 1,PORT 2,PORT 3\nH2,372,370,368", "no column for price"),
        ("Sort,price\nH2,365", "--column prices.grade=HEADING"),
    ],
)
def test_a_term_that_cannot_be_honoured_is_refused(content, words):
    assert words in refusal(read_prices, content)


def test_one_site_and_season_can_be_chosen():
    table = "Port,Season,H2,APW1\nNorth,30/31,372,351\nNorth,31/32,380,360\nSouth,30/31,370,350"
    assert read_prices(source(table), site="south", season="2030/31").prices.bids == {"H2": 370, "APW1": 350}


def test_an_end_in_the_title_holds_for_every_price():
    found = read_prices(source("Prices valid until 2020-11-04 17:00 UTC\n\ngrade,price\nH2,365"))
    assert found.prices.expires == {"H2": datetime(2020, 11, 4, 17, tzinfo=UTC)}
    assert "the bid for H2 expired" in found.notices[0]


def test_other_dates_settle_which_number_is_the_day():
    found = read_prices(source("grade,price,Start Date,Closes\nH2,365,25/10/2020,04/11/2099 5pm AWST"))
    assert found.prices.expires == {"H2": datetime(2099, 11, 4, 9, tzinfo=UTC)}


def test_another_currency_and_a_misspelt_grade_get_notices():
    notices = "\n".join(read_prices(source("grade,Price (USD)\nH2,250\nAWP1,240"), standard=STANDARD).notices)
    assert "in USD and the standard in AUD" in notices and "AWP1 (is it APW1?)" in notices


@pytest.mark.parametrize(
    ("top", "is_taxed"),
    [
        ("Grade,Price (inc GST)", True),
        ("Prices are GST inclusive\n\nGrade,Price", True),
        ("Grade,Price (ex GST)", False),
    ],
)
def test_prices_that_include_tax_get_a_notice(top, is_taxed):
    found = read_prices(source(f"{top}\nH2,401.50"))
    assert found.prices.bids == {"H2": Decimal("401.50")}
    assert any("include tax" in notice for notice in found.notices) == is_taxed
