"""A column that matters is found under its everyday headings, and is never passed over in silence."""

import pytest

from tests.schemas.files.samples import LOADS, RIGHT_LOADS, STANDARD, essentials, loads_in, refusal
from wheatblend_schemas.files.loads import read_loads


@pytest.mark.parametrize(
    "headings",
    [
        "Scale Ticket,Nett Wt (t),Delivered Grade,Protein percentage,Screen",
        "No.,Tonnes Net,Rec. Grade,Protein in %,Screenings <2mm",
        "Receival Docket No,Weight in tonnes,Grade as received,Protein @ 11% mb,Scr %",
        "#,Delivered (t),Wheat Grade,PRTN,% Screenings",
    ],
)
def test_everyday_headings_are_recognised(headings):
    assert essentials(loads_in(headings + LOADS[LOADS.index("\n") :], standard=STANDARD)) == RIGHT_LOADS


@pytest.mark.parametrize("heading", ["Segregation", "Class"])
def test_grades_under_a_strange_heading_must_be_named_or_waived(heading):
    table = LOADS.replace("grade", heading)
    assert f"--column grade='{heading}'" in refusal(read_loads, table, standard=STANDARD)
    assert essentials(loads_in(table, standard=STANDARD, columns={"grade": heading})) == RIGHT_LOADS
    assert loads_in(table, standard=STANDARD, columns={"grade": ""}).loads[0].grade is None


def test_a_variety_class_may_have_the_name_of_a_grade():
    load = loads_in(LOADS.replace("grade", "variety_class"), standard=STANDARD).loads[0]
    assert (load.grade, load.variety_class) == (None, "H2")


@pytest.mark.parametrize(
    ("heading", "kept", "other", "sold"),
    [
        ("Sale Status", "Unsold - warehouse", "Transferred out", True),
        ("State", "Stored", "Sold", True),
        ("Notes", "wet corner", "SOLD", True),
        ("Transferred", "No", "Yes", True),
        ("Date Sold", "", "4-Nov-30", True),
        ("Product", "APW1", "Barley", False),
    ],
)
def test_a_load_that_is_sold_or_no_wheat_is_left_out(heading, kept, other, sold):
    found = loads_in(f"id,tonnes,{heading}\nA,1,{kept}\nB,2,{other}")
    assert [load.load_id for load in found.loads] == ["A"]
    assert [(each.load_id, each.sold) for each in found.left_out] == [("B", sold)]


def test_a_status_outranks_the_date_of_a_trade():
    assert len(loads_in("id,tonnes,Status,Date Traded\nA,1,Available,4-Nov-30").loads) == 1


def test_one_season_may_be_spelt_in_several_ways():
    table = "id,tonnes,Season\nA,1,2029/30\nB,1,29-30\nC,1,2029/2030\nD,1,2030/31"
    assert [load.load_id for load in loads_in(table, season="29/30").loads] == ["A", "B", "C"]


def test_test_weight_by_the_bushel_gets_a_notice():
    assert "lb/bu and is not converted" in loads_in("id,tonnes,grade,TW (lb/bu)\nA,1,H2,62").notices[0]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("id,Net (kg),grade\nA,28.4,H2", "is the unit in 'Net (kg)' right"),
        ("#,tonnes,grade\n1,9,H2", "named by '#'"),
    ],
)
def test_a_heading_that_may_mislead_gets_a_notice(table, words):
    assert any(words in notice for notice in loads_in(table).notices)


def test_of_two_rows_of_headings_the_fuller_is_taken():
    assert essentials(loads_in("load_id,tonnes,grade,Quality,\n" + LOADS)) == RIGHT_LOADS
