from decimal import Decimal

import pytest

from tests.schemas.files.samples import LOADS, RIGHT_LOADS, STANDARD, essentials, loads_in, refusal, source
from wheatblend_schemas.files.loads import read_loads
from wheatblend_schemas.files.standard import example_standard, read_standard
from wheatblend_schemas.source import MAX_FILE_BYTES
from wheatblend_schemas.values import MAX_LOADS

EXPORT = """\
Ticket #,Commodity,Grade,Net Tonnes (mt),Site,NGR,Grower Name,Truck Rego,Status,Croptimised,PRGR,FALL (s)
1,Wheat,h2,20,North Bin,77,Example Farm,XYZ,Available,No,12.00%,350 s
2,Barley,BAR1,21,North Bin,77,Example Farm,XYZ,Available,No,9.00%,
3,Wheat,H2,22,North Bin,77,Example Farm,XYZ,Sold,No,oops,
4,Wheat,H2,0,North Bin,77,Example Farm,XYZ,Available,No,12.00%,
5,Wheat,H2,23,North Bin,77,Example Farm,XYZ,Available,Yes,12.00%,
6,Wheat,H2,24,North Bin,77,Example Farm,XYZ,Pending,No,12.00%,
7,WHEAT,APW 1,25,NORTH  BIN,77,Example Farm,XYZ,,,11.00%,n/a
Total,,,135,,,,,,,,
"""


def test_a_portal_export_gives_results_and_tags_but_no_personal_details():
    found = loads_in(EXPORT)
    assert essentials(found) == [
        ("1", 20, "H2", {"protein": 12, "falling_number": 350}),
        ("7", 25, "APW1", {"protein": 11}),
    ]
    assert [load.tags for load in found.loads] == [{"site": "North Bin"}] * 2
    assert found.grower == "77"


def test_every_row_left_out_is_listed_and_those_gone_are_marked_sold():
    found = loads_in(EXPORT)
    assert [(each.row, each.load_id, each.sold) for each in found.left_out] == [
        (3, "2", False),
        (4, "3", True),
        (5, "4", True),
        (6, "5", True),
        (7, "6", False),
        (9, "", False),
    ]
    for each in found.left_out:
        assert any(f"{each.reason}: row {each.row}" in notice for notice in found.notices)


def test_a_ticket_sold_in_part_keeps_its_rest():
    found = loads_in("ticket,tonnes,status\n1,20,Sold\n1,8,Unsold\n")
    assert [load.tonnes for load in found.loads] == [8]
    assert not found.left_out[0].sold


@pytest.mark.parametrize(
    "row",
    [
        *("Total,66.56,,,", "GRAND TOTAL:,66.56", ",66.56,,11.4,", "Average,22.2,,11.4,2"),
        *("Min,8.06,,10.9,0.8", "Maximum,31,,12.4,4", "All,66.56,All,11.4,2", "Wtd Avg,,,11.4,2"),
    ],
)
def test_a_row_of_totals_is_no_load(row):
    found = loads_in(LOADS + row)
    assert essentials(found) == RIGHT_LOADS
    assert [each.reason for each in found.left_out] == ["a total"]


@pytest.mark.parametrize("row", ["Subtotal,39.06,APW1,11,3", "Insgesamt,66.56,,11.4,2", "3 loads,66.56"])
def test_a_row_that_looks_like_a_load_is_a_total_if_it_adds_up(row):
    assert essentials(loads_in(LOADS + row)) == RIGHT_LOADS


def test_a_dated_footer_is_a_remark():
    assert [each.reason for each in loads_in(LOADS + "Printed,4-Nov-30").left_out] == ["a remark"]


def test_a_load_that_happens_to_add_up_is_still_a_load():
    assert len(loads_in("paddock,id,tonnes\nMean Creek,1,10\nMean Creek,2,10\nMean Creek,3,20").loads) == 3


def test_a_graded_load_may_be_called_total():
    assert loads_in(LOADS + "Total,10,H2,12,1").loads[-1].load_id == "Total"


@pytest.mark.parametrize(
    ("heading", "cell", "tonnes"),
    [
        ("Net (kg)", "27,500", "27.5"),
        ("Net kg", "27.500", "27.5"),
        ("Weight", "27 500 kg", "27.5"),
        ("Weight", "27500", "27.5"),
        ("Net Tonnes (mt)", "27.500", "27.5"),
        ("tonnes", "27500kg", "27.5"),
        ("tonnes", "27.5 t", "27.5"),
        ("tonnes", "27.509", "27.5"),
        ("Net weight (lb)", "60,000", "27.21"),
    ],
)
def test_weights_become_tonnes_rounded_down(heading, cell, tonnes):
    assert loads_in(f"id;{heading}\nA;{cell}").loads[0].tonnes == Decimal(tonnes)


def test_the_net_weight_is_taken_and_not_the_gross():
    (load,) = loads_in("Docket,Weight (gross),Tare,Weight (net)\n1,45,15,30").loads
    assert (load.tonnes, load.quality) == (30, {})


def test_other_cells_settle_what_a_comma_means():
    assert loads_in("id;tonnes;protein\nA;27,500;11,5").loads[0].tonnes == Decimal("27.5")
    assert loads_in("id;tonnes;protein\nA;1,500;11.5").loads[0].tonnes == 1500
    assert loads_in("id;tonnes;date\nA;1.500;4.11.2030").loads[0].tonnes == Decimal("1.5")
    assert loads_in("id;kg\nA;950.500\nB;27000.000").loads[0].tonnes == Decimal("0.95")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("id;tonnes\nA;1,500", ["row 2", "'1,500' could mean"]),
        ("id,weight\nA,9500", ["could be tonnes or kg"]),
        ("id,tonnes\nA,27500", ["row 2", "27500", "(kg)"]),
        ("id,Net (bu)\nA,900", ["tonnes, kg or lb"]),
        ("id,tonnes\nA,-3", ["row 2", "'-3'"]),
        ("id,tonnes,grade\nA,,H2", ["row 2", "weight is missing"]),
        ("id,tonnes\n,3", ["row 2", "ticket number is missing"]),
        ("id,tonnes\nA,1\nA,2", ["row 2", "'A' is also in row 3"]),
        ("id,tonnes\n6.3E+11,1\n6.3E+11,2", ["6.3E+11", "export the file again"]),
        ("id,tonnes,protein\nA,1,109", ["row 2", "protein of 109 is impossible"]),
        ("id,tonnes,moisture\nA,1,-1", ["moisture of -1 is impossible"]),
        ("id,tonnes,protein\nA,1,~9", ["row 2", "'~9'"]),
        ("id,tonnes,protein\nA,1,11 kg", ["'11 kg' is not a result"]),
        ("id,tonnes,protein\nA,1,1.1.5", ["'1.1.5' is not a number"]),
        ("id,tonnes,protein\nA,1,0.115", ["fraction", "11.5%"]),
        ("id,tonnes,Protein,PRGR\nA,1,11,12", ["'Protein' and 'PRGR'", "--column protein="]),
        ("id,tonnes,protein\nA,27,5,11", ["row 2", "4 cells under 3 headings"]),
        ('id,tonnes,paddock\nA,1,"Top\nB,2,Low\n', ["row 2", "quotation mark"]),
        ("id,tonnes,NGR\nA,1,7\nB,1,8", ["NGR", "'8' (from row 3)", "--grower"]),
        ("id,tonnes,Season\nA,1,2029\nB,1,2030", ["2 seasons", "--season"]),
        ("id,tonnes,Farmer\nA,1,X\nB,1,Y", ["2 growers", "--column grower="]),
        ("id,tonnes,Account No\nA,1,7\nB,1,8", ["2 growers"]),
        ("id,tonnes,Owner,Grower Name\nA,1,Z,X\nB,1,Z,Y", ["2 growers"]),
        ("id,Weight (gross)\nA,45", ["no column for tonnes"]),
        ("id,tones\nA,1", ["no column for tonnes", "--column tonnes='tones'"]),
        ("", ["empty"]),
        ("%PDF-1.7", ["a PDF"]),
        ("<html><body>Log in</body></html>", ["web page"]),
        (b"PK\x03\x04 cut short", ["damaged"]),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_place_and_value(content, words):
    message = refusal(read_loads, content)
    assert all(word in message for word in words), message


def test_all_faults_are_reported_at_once_in_the_order_of_their_rows():
    lines = refusal(read_loads, "id,tonnes,protein\nA,1,99\nB,x,11\n,2,y\n").splitlines()
    assert [line.split(",")[1] for line in lines] == [" row 2", " row 3", " row 4", " row 4"]


def test_input_past_a_limit_is_refused():
    assert f"the most is {MAX_LOADS}" in refusal(
        read_loads, "id,tonnes\n" + "".join(f"{n},1\n" for n in range(MAX_LOADS + 1))
    )
    assert "larger than 20 MB" in refusal(read_loads, b" " * (MAX_FILE_BYTES + 1))


@pytest.mark.parametrize("wanted", ["8", "second farm"])
def test_one_grower_of_several_is_chosen_by_number_or_name(wanted):
    export = "id,tonnes,NGR,Grower Name,Status\nA,1,7,First Farm,\nA,2,8,Second Farm,\nB,3,7,First Farm,Sold"
    found = loads_in(export, grower=wanted)
    assert [(load.load_id, load.tonnes) for load in found.loads] == [("A", 2)]
    assert [each.sold for each in found.left_out] == [False, False]
    assert "'9' is not just one of them" in refusal(read_loads, export, grower="9")


def test_columns_name_what_is_not_recognised_and_switch_off_what_is():
    columns = {"load_id": "Slip", "tonnes": "Heft", "protein": "N x 5.7", "status": ""}
    found = loads_in("Slip,Heft (kg),N x 5.7,Protein,Status\nA,9000,11,99,Sold", columns=columns)
    assert essentials(found) == [("A", 9, None, {"protein": 11})]
    assert "no column 'Nope'" in refusal(read_loads, LOADS, columns={"protein": "Nope"})


def test_a_blank_is_untested_and_never_zero():
    found = loads_in(LOADS + "A4,5,H2,,0", standard=STANDARD)
    assert found.loads[-1].quality == {"screenings": 0}
    assert "no protein for row 5" in found.notices[0] and "stays out" in found.notices[0]


def test_a_column_that_the_standard_needs_must_be_there_or_be_waived():
    table = "id,tonnes,grade,screenings\nA,1,H2,2"
    assert "no column for protein" in refusal(read_loads, table, standard=STANDARD)
    assert loads_in(table, standard=STANDARD, columns={"protein": ""}).loads[0].quality == {"screenings": 2}
    assumed = loads_in(LOADS, standard=example_standard()).notices
    assert any("no falling_number for any load" in notice for notice in assumed)


def test_an_unusual_result_is_kept_with_a_notice():
    found = loads_in("id,tonnes,grade,moisture\nA,1,H2,1.0")
    assert found.loads[0].quality == {"moisture": 1}
    assert "moisture is outside the usual" in found.notices[0]


def test_any_name_can_be_an_attribute():
    standard = read_standard(
        source("grade,weight_min,Zeleny Index min,status_max,硬度_min\nA,1,2,3,4")
    ).standard
    table = "load_id,tonnes,grade,weight,Zeleny index (ml),status,硬度\n1,9,A,1,40 ml,3,4"
    (load,) = loads_in(table, standard=standard).loads
    assert (load.tonnes, load.quality) == (9, {"weight": 1, "zeleny_index": 40, "status": 3, "硬度": 4})


def test_lots_can_be_kept_within_any_column():
    standard = STANDARD.model_copy(update={"lots_within": ("Bin No", "truck")})
    table = "id,tonnes,protein,screenings,BIN NO,Truck,Highest Grade,Class\nA,1,11,2,12,XYZ,apw1,AH"
    (load,) = loads_in(table, standard=standard).loads
    assert (load.tags, load.highest_grade, load.variety_class) == (
        {"Bin No": "12", "truck": "XYZ"},
        "APW1",
        "AH",
    )
    assert "no column for Bin No" in refusal(read_loads, LOADS, standard=standard)


@pytest.mark.parametrize(
    ("cells", "ids"),
    [
        (("5101.0", "5102.0"), ["5101", "5102"]),
        (("999", "1,000"), ["999", "1000"]),
        (('="007"', "008"), ["007", "008"]),
        (("'007", "'008"), ["007", "008"]),
        (("1.0", "1.1"), ["1.0", "1.1"]),
        (("=1+1", "NA"), ["=1+1", "NA"]),
    ],
)
def test_ticket_numbers_lose_a_spreadsheets_formatting_and_nothing_else(cells, ids):
    found = loads_in("id;tonnes\n" + "".join(f"{cell};1\n" for cell in cells))
    assert [load.load_id for load in found.loads] == ids


def test_a_row_of_units_belongs_to_the_headings():
    assert loads_in("id,weight,protein\n-,kg,%\nA,9500,11").loads[0].tonnes == Decimal("9.5")
