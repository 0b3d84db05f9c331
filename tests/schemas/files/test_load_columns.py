"""A column that bears on a load is honoured or is an error that says how to settle it."""

from decimal import Decimal

import pytest

from tests.schemas.files.samples import LOADS, RIGHT_LOADS, STANDARD, essentials, loads_in, refusal, source
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.files.loads import read_loads, read_loads_by_grower
from wheatblend_schemas.files.standard import read_standard
from wheatblend_schemas.remedies import Remedy, as_argument, as_parameter, remedies_in, worded


def with_columns(headings, first, second):
    return f"id,tonnes,grade,protein,screenings,{headings}\nA,30,H2,12,2,{first}\nB,20,APW1,11,3,{second}\n"


def tonnes_in(content, **options):
    return {load.load_id: load.tonnes for load in loads_in(content, **options).loads}


def test_one_notice_names_the_columns_that_were_not_used():
    found = loads_in(with_columns("Paddock,Empty,Driver,", "Top,,Al,x", "Low,,Al,y"), standard=STANDARD)
    assert found.notices == ("file.csv: columns not used: 'Paddock', 'Driver', column 9 (no heading)",)
    assert found.columns[3:6] == (
        ("protein", "protein", "12"),
        ("screenings", "screenings", "2"),
        ("Paddock", None, "Top"),
    )


@pytest.mark.parametrize(
    ("heading", "there", "gone", "is_sale"),
    [
        ("Contract no", "", "C4411", True),
        ("Contract #", "", "4411", True),
        ("Transfer date", "", "18/11/2030 09:12:40 +10:00", True),
        ("Buyer", "", "Acme Grain", True),
        ("Acquirer Name", "Warehouse", "Acme Grain", True),
        ("Sale price", "", "$350", True),
        ("Nominated", "N", "Y", True),
        ("Type", "Grower Receival (Warehouse)", "Grower Receival (Cash)", True),
        ("Payment option", "Warehouse", "Pool", True),
        ("Disposition", "Open storage", "Applied to contract", True),
        ("Where", "On hand", "Outturned", True),
        ("Sold (t)", "", "20", True),
        ("Tonnes (Transferred)", "0", "20", True),
        ("Balance", "30", "0", True),
        ("Status", "To be sold", "Sold to Acme", True),
        ("Status", "Not yet sold", "100% sold", True),
        ("Status", "For sale", "On Hold", False),
        ("Status", "Available for transfer", "Transfer pending", False),
        ("Status", "In storage", "Not in storage", False),
        ("Action type", "add", "void", False),
        ("Direction", "In", "Out", False),
        ("Cancelled", "FALSE", "TRUE", False),
        ("Hold reason", "", "Insects", False),
        ("Available", "Yes", "No", False),
        ("Produce", "Wheat", "Canola", False),
    ],
)
def test_a_ticket_that_any_column_shows_to_be_gone_is_left_out(heading, there, gone, is_sale):
    found = loads_in(with_columns(heading, there, gone), standard=STANDARD)
    assert [(load.load_id, load.tonnes) for load in found.loads] == [("A", 30)]
    assert found.sold_tonnes == ({"B": 20} if is_sale else {})
    assert any("1 row left out" in notice for notice in found.notices)


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Paddock", "Pool", "Top"),
        ("Block", "1", "2"),
        ("Carrier type", "Own", "Contract"),
        ("Notes", "contract harvester", "to be sold in May"),
        ("Customer phone", "x1", "x2"),
        ("Unit", "Truck 1", "Truck 2"),
        ("Bin Grade", "H2", "H2"),
        ("Share %", "100", "100"),
        ("Buyer", "TBA", ""),
        ("Time Out", "09:10", "10:15"),
        ("Storage", "3", "4"),
        ("Gross ($)", "11160", "7020"),
    ],
)
def test_a_harmless_column_stops_nothing(heading, first, second):
    assert tonnes_in(with_columns(heading, first, second), standard=STANDARD) == {"A": 30, "B": 20}


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Stock Owner", "Ash", "Birch"),
        ("Trading entity", "Ash", "Birch"),
        ("Sharefarmer", "", "Birch"),
        ("Grower %", "50", "50"),
        ("Invoice no", "", "I9"),
        ("Split %", "100", "60"),
        ("Pool Year", "2029", "2030"),
        ("Contract", "C1", "C2"),
        ("% sold", "0", "50"),
        ("Sold", "No", "maybe"),
        ("Comments", "", "sold to Acme on the day"),
        ("Site service", "H2", "H2"),
        ("Balance (t)", "30", "50"),
    ],
)
def test_a_column_that_may_matter_is_an_error_whose_remedy_settles_it(heading, first, second):
    table = with_columns(heading, first, second)
    with pytest.raises(InputError, match=heading[:6]) as caught:
        loads_in(table, standard=STANDARD)
    waiver = remedies_in(caught.value.problems)[-1]
    assert tonnes_in(table, standard=STANDARD, columns={waiver.name: waiver.value}) == {"A": 30, "B": 20}


def test_a_second_owner_under_one_growers_number_is_not_passed_over():
    assert "may be different growers" in refusal(read_loads, with_columns("NGR,Owner", "7,Ash", "7,Acme"))


@pytest.mark.parametrize(
    "table",
    [
        "id,Net Tonnes,Available Tonnes\nA,100,60",
        "id,tonnes,Sold tonnes,Status\nA,100,40,Part sold",
        "id,tonnes,Sold (t),Outturned (t),Contract no\nA,100,30,10,C1",
        "id,tonnes,Status\nA,40,Sold\nA,60,Available",
    ],
)
def test_a_ticket_sold_in_part_keeps_its_rest_and_what_was_sold(table):
    (load,) = loads_in(table).loads
    assert (load.tonnes, load.sold_tonnes) == (60, 40)


@pytest.mark.parametrize("status", ["Part sold", "Partially transferred", "50% sold"])
def test_a_part_sale_of_unknown_size_is_no_sale_of_the_whole(status):
    assert "does not say how much is left" in refusal(read_loads, f"id,tonnes,Status\nA,30,{status}")


def test_a_later_row_that_cancels_a_ticket_is_not_passed_over():
    assert "may cancel ticket 'A'" in refusal(read_loads, "id,tonnes,Action\nA,30,add\nA,30,void")


def test_lines_that_head_groups_of_tickets_are_not_passed_over():
    report = "id,tonnes\nGrower: Ash\nA,30\nGrower: Birch\nB,20"
    assert "row 4: 'Grower: Birch' seems to head the rows" in refusal(read_loads, report)


@pytest.mark.parametrize("heading", ["Service Cap", "Site ceiling", "Best grade taken"])
def test_a_highest_grade_is_found_under_any_heading_that_says_so(heading):
    found = loads_in(with_columns(heading, "H2", "apw1"), standard=STANDARD)
    assert [load.highest_grade for load in found.loads] == ["H2", "APW1"]


@pytest.mark.parametrize(
    ("table", "tonnes"),
    [
        ("id,Gross,Tare\nA,44.6,16.2", "28.4"),
        ("id,Weight In (kg),Weight Out (kg)\nA,44600,16200", "28.4"),
        ("id,Gross (lb),Tare,Net\nA,80000,25880,54120", "24.54"),
        ("id,Gross (kg),Tare (kg),Net\nA,44600,16200,28.4", "28.4"),
        ("id,Gross,Tare,Net\nA,44.6,16.2,27.9", "27.9"),
        ("id,Net Weight,UOM\nA,54120,LBS", "24.54"),
        ("id,Quantity,Measure\nA,950,kg", "0.95"),
        ("Ticket,Weight (lb),,\n,Gross,Tare,Net\nA,80000,25880,54120", "24.54"),
        (",Weights in lb,,\nTicket,Gross,Tare,Net\nA,80000,25880,54120", "24.54"),
    ],
)
def test_the_weight_follows_all_that_the_file_says_of_it(table, tonnes):
    assert tonnes_in(table) == {"A": Decimal(tonnes)}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("id,Net Tonnes,Unit\nA,28400,kg", "not the heading's unit"),
        ("id,Net,UOM\nA,902,BU", "tonnes, kg or lb"),
        ("id,Net,TW (lb/bu)\nA,54120,60", "suggests lb"),
        ("Weights in pounds\n\nid,Net\nA,54120", "suggests lb"),
        ("id,Gross (lb),Tare (lb),Net tons\nA,80000,25880,27.06", "gross less tare is 24.55 t"),
        ("id,Gross,Tare,Net\nA,44.6,16.2,82.4", "gross less tare is 28.40 t"),
        ("id,Gross,Tare\nA,16.2,44.6", "not above the tare"),
    ],
)
def test_a_unit_is_never_guessed_against_the_files_own_evidence(table, words):
    assert words in refusal(read_loads, table)


@pytest.mark.parametrize(
    "headings",
    [
        "Ticket,Tonnes,Grade,Quality,\n,,,Protein,Screenings",
        "Ticket,Net,Grade,Results,Results\nNo,Weight,Grade,Protein (%),SCRN",
    ],
)
def test_a_heading_may_span_a_row_of_sub_headings(headings):
    assert essentials(loads_in(headings + LOADS[LOADS.index("\n") :], standard=STANDARD)) == RIGHT_LOADS


def test_a_grades_limits_may_stand_under_a_spanning_heading():
    (grade,) = read_standard(source("Grade,Protein,,Screenings\n,Min,Max,Max\nMA1,9,12,7")).standard.grades
    assert (grade.limits["protein"].min, grade.limits["protein"].max, grade.limits["screenings"].max) == (
        9,
        12,
        7,
    )


@pytest.mark.parametrize(
    ("cells", "quality"),
    [
        (">14,<2.5", {"protein": 14, "screenings": Decimal("2.5")}),
        ("14+,≤ 2.5%", {"protein": 14, "screenings": Decimal("2.5")}),
        ("<14,>2.5", {}),
    ],
)
def test_a_result_given_as_a_bound_is_taken_on_its_safe_side_or_as_untested(cells, quality):
    found = loads_in(f"id,tonnes,grade,protein,screenings\nA,1,H2,{cells}", standard=STANDARD)
    assert found.loads[0].quality == quality
    assert ("safe side" if quality else "counts as untested") in found.notices[0]


@pytest.mark.parametrize(("best", "crop"), [("MA1", "Barley"), ("Prime", "Barley"), ("Prime", "Spelt")])
def test_the_crop_to_blend_follows_the_standard(best, crop):
    standard = read_standard(source(f"grade,protein_max\n{best},12\nFeed,")).standard
    table = f"id,tonnes,Commodity,grade,protein\nA,1,{crop},{best},10\nB,1,{crop},Feed,13\nC,1,Wheat,Feed,9"
    assert list(tonnes_in(table, standard=standard)) == ["A", "B"]


def test_a_portals_code_for_retention_is_known():
    assert loads_in("id,tonnes,RET\nA,1,88").loads[0].quality == {"retention": 88}


def test_a_grade_that_the_standard_lacks_gets_a_notice():
    assert "AWP1 (is it APW1?)" in loads_in(LOADS.replace("APW1", "AWP1"), standard=STANDARD).notices[0]


def test_each_grower_of_one_export_is_read_apart():
    export = "id,tonnes,NGR,Status\nA,1,7,\nA,2,8,\nB,3,7,Sold\nTotal,6"
    files = read_loads_by_grower(source(export))
    assert {grower: [load.tonnes for load in file.loads] for grower, file in files.items()} == {
        "7": [1],
        "8": [2],
    }
    assert [file.sold_tonnes for file in files.values()] == [{"B": 3}, {}]
    assert "row 3, column 'NGR': the grower is missing" in refusal(
        read_loads_by_grower, "id,tonnes,NGR\nA,1,7\nB,5,"
    )


def test_a_remedy_is_data_that_each_door_words_in_its_own_way():
    with pytest.raises(InputError) as caught:
        loads_in("id,tonnes,NGR\nA,1,7\nB,1,8")
    (problem,) = caught.value.problems
    assert remedies_in([problem]) == [Remedy("grower", choices=("7", "8")), Remedy("column", "", "grower")]
    assert problem.endswith("with --grower, or ignore the column with --column grower=")
    assert worded(problem, as_parameter).endswith("with the parameter column=grower=")
    assert worded(problem, as_argument).endswith("with columns={'grower': ''}")
