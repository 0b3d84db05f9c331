"""What bears on a plan is honoured or refused wherever it stands, and ordinary columns get through."""

import pytest

from tests.schemas.files.samples import STANDARD, loads_in, refusal, source
from tests.schemas.files.test_load_columns import tonnes_in, with_columns
from wheatblend_schemas.files.loads import read_loads
from wheatblend_schemas.files.outlets import read_bids, read_contracts
from wheatblend_schemas.files.prices import read_prices

PLAIN = "Grade,Price\nH2,372\nAPW1,351\n"
RIGHT = {"H2": 372, "APW1": 351}


def priced(heading, first, second):
    return f"Grade,Price,{heading}\nH2,372,{first}\nAPW1,351,{second}\n"


def prices_in(content, **options):
    return read_prices(source(content), standard=STANDARD, **options).prices


@pytest.mark.parametrize(
    ("heading", "first", "second", "cause"),
    [
        ("Grain Owner", "Ash", "Bell", "different growers"),
        ("Ticket Holder", "Ash", "Bell", "different growers"),
        ("On Behalf Of", "Ash", "Bell", "different growers"),
        ("NGR,Owner Name", "1,Ash", "1,Bell", "different growers"),
        ("Grain Share %", 100, 50, "owns part"),
        ("Marketing", "Unsold", "Acme Grain", "may mean that a load is gone"),
        ("Despatch Date", "", "13/12/2030", "only some loads"),
        ("", "", "sold", "under no heading"),
        ("Variety Grade", "H2", "H2", "highest grade"),
        ("Tare", 15, 15, "gross or net"),
    ],
)
def test_a_doubtful_column_of_loads_is_refused(heading, first, second, cause):
    assert cause in refusal(read_loads, with_columns(heading, first, second), standard=STANDARD)


@pytest.mark.parametrize(
    ("heading", "first", "second", "left"),
    [
        ("Contract Name", "", "Acme Dec", {"A": 30}),
        ("Reserved", "No", "Yes", {"A": 30}),
        ("Bin Status", "Open", "Sold", {"A": 30}),
        ("Current Tonnes", 30, 5, {"A": 30, "B": 5}),
        ("Status", "Finalised", "Processed", {"A": 30, "B": 20}),
        ("Grower Ticket", 1, 2, {"A": 30, "B": 20}),
        ("Destination", "Myall Storage", "Kwinana", {"A": 30, "B": 20}),
    ],
)
def test_a_clear_column_of_loads_is_honoured(heading, first, second, left):
    assert tonnes_in(with_columns(heading, first, second), standard=STANDARD) == left


@pytest.mark.parametrize("headings", ["Loaded Wt,Tare Wt", "1st Weight,2nd Weight", "Truck Gross,Truck Tare"])
def test_a_weighbridges_two_weights_give_the_net(headings):
    assert loads_in(f"Ticket,{headings}\n1,43,15").loads[0].tonnes == 28


@pytest.mark.parametrize("top", ["Ticket,Net (US tons)", "All weights in short tons\nTicket,Net"])
def test_short_tons_are_not_taken_for_tonnes(top):
    assert "must be in tonnes" in refusal(read_loads, f"{top}\n1,28")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (priced("Demand", 60, 500), "may limit"),
        (priced("Amount (t)", 60, 500), "may limit"),
        (priced("Tonnes per grower", 60, 500), "may limit"),
        ("Limit 200t per grower\n" + PLAIN, "may limit"),
        (PLAIN + "H2 limited to 60 t", "may limit"),
        (priced("Comments", "expired", ""), "does not hold"),
        (priced("Delivery Terms", "Jan 2099", "Jan 2099"), "starts or ends"),
        ("Season 2019/20\n" + PLAIN, "the season is '2019/20'"),
        ("Grade,Price\nH2,+40\nAPW1,+30", "is a spread"),
        ("Grade,Price\nH2,ASW1 +21\nAPW1,351", "is a spread"),
    ],
)
def test_a_doubtful_term_of_a_price_is_refused(table, cause):
    assert cause in refusal(read_prices, table, standard=STANDARD, season="2030/31")


@pytest.mark.parametrize(
    "table",
    [
        "Grade,Price\nH2,APW1 +21\nAPW1,351",
        "Grade,Price\nH2,Base + $21\nAPW1,351",
        "Site,APW1,H2\nMyall,351,apw1+21",
        "APW1 base price $351/t, 4 Nov 2030\nGrade,Spread\nH2,+21",
        "Base: 351\nGrade,Price\nH2,+21\nAPW1,0",
        "Bids close at 3pm daily\nSeason 2030/31\n" + PLAIN,
        priced("Date,Freight ($/t),Levy per t", "4 Nov 2030,20,3", "4 Nov 2030,20,3"),
        priced("Crop", "2030/31", "2030/31"),
    ],
)
def test_an_ordinary_price_list_is_read(table):
    found = prices_in(table, season="2030/31")
    assert (found.bids, found.expires) == (RIGHT, {})


@pytest.mark.parametrize(
    "table",
    [
        PLAIN + "All bids expire 31 Jan 2031",
        "Bids close 31 Jan 2031\n" + PLAIN,
        priced("Bid Close", "2031-01-31", ""),
        priced("Good To", "Jan-31", ""),
    ],
)
def test_an_end_is_found_in_a_title_a_footnote_or_a_column(table):
    assert f"{prices_in(table).expires['H2']:%Y-%m-%d %H:%M}" == "2031-02-01 00:00"


def test_a_price_that_is_closed_or_yet_to_start_is_left_out():
    assert prices_in(priced("Bid State", "Open", "Closed")).bids == {"H2": 372}
    assert prices_in("For delivery from 1 Jan 2099\n" + PLAIN).bids == {}


def test_what_is_left_of_a_bid_or_contract_is_never_overstated():
    contract = "Contract,Grade,Price,Tonnes,{}\nC1,H2,372,100,{}".format
    assert read_contracts(source(contract("To Deliver", 40))).contracts[0].tonnes == 40
    assert read_contracts(source(contract("Tonnes Nominated", 60))).contracts[0].tonnes == 40
    assert "'% Filled'" in refusal(read_contracts, contract("% Filled", 60))
    assert "how much is left" in refusal(read_contracts, contract("Status", "Part filled"))
    assert "'Filled'" in refusal(read_bids, priced("Tonnes,Filled", "60,60", "500,0"))


TWO_TICKETS = "Ticket,Tonnes,Grade,Status\n{},20,H2,{}\nT2,30,H2,\n"


@pytest.mark.parametrize("ticket", ["5101 (sold)", "T1-SOLD", "T1_void", "Cancelled 5101"])
def test_a_ticket_number_that_says_it_is_gone_is_refused_unless_the_status_agrees(ticket):
    assert f"row 2, column 'Ticket': '{ticket}' may mean" in refusal(
        read_loads, TWO_TICKETS.format(ticket, "")
    )
    assert len(read_loads(source(TWO_TICKETS.format(ticket, "Sold"))).loads) == 1


@pytest.mark.parametrize(
    "title", ["Sold tickets", "SOLD", "Ash Farms: loads transferred", "Void dockets 2030"]
)
def test_a_title_that_says_all_are_gone_is_refused_unless_a_status_says_otherwise(title):
    assert f"the title '{title}' may mean" in refusal(read_loads, f"{title}\n" + TWO_TICKETS.format("T1", ""))
    assert len(read_loads(source(f"{title}\n" + TWO_TICKETS.format("T1", "Unsold"))).loads) == 2


@pytest.mark.parametrize(
    ("title", "ticket"),
    [
        ("Unsold tickets", "T1 (unsold)"),
        ("Deliveries, excluding sold tickets", "T1 not sold"),
        ("Loads to be sold", "Soldier 1"),
        ("Tonnes sold: 0", "T1"),
    ],
)
def test_other_titles_and_ticket_numbers_are_read(title, ticket):
    assert len(read_loads(source(f"{title}\n" + TWO_TICKETS.format(ticket, ""))).loads) == 2
