"""A download from a grower's page numbers its lots with gaps, and the commands go by those numbers."""

from pathlib import Path

import pytest

import wheatblend
from tests.service.cli.running import run

FILES = ["loads.csv", "--grades", "grades.csv", "--prices", "prices.csv"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("loads.csv").write_text("ticket,tonnes,grade,protein\nA,10,G3,13\nB,20,G3,12\nC,30,G3,11\n")
    Path("grades.csv").write_text("grade,protein_min\nG1,13\nG2,12\nG3,0\n")
    Path("prices.csv").write_text("grade,price\nG1,300\nG2,280\nG3,250\n")


def write(*rows):
    Path("plan.csv").write_text("\n".join(["lot,lot_grade,load_id,tonnes,lodge_id", *rows]))


def test_check_names_a_faulty_lot_as_the_file_does():
    write("2,G1,A,10,", "7 North,g2,C,30,")
    assert "lot 7 North (G2): protein averages 11" in run("check", "plan.csv", *FILES).words


def test_check_shows_and_writes_the_files_numbers():
    write("2,g1,A,10,", "7,G2,B,20,", "L4,G3,C,30,made")
    words = run("check", "plan.csv", *FILES, "--output", "again.xlsx").words
    assert all(each in words for each in ("Lot 2: 10.00 t of G1", "Lot 7: 20.00 t of G2", "L4 G3"))
    assert list(wheatblend.read_plan("again.xlsx").labels.values()) == ["2", "7", "L4"]


@pytest.mark.parametrize(
    ("first", "second", "grade"), [("2", "7", "G1"), ("2.0", "1.0", "G1"), ("top", "next", "G2")]
)
def test_commit_sells_the_lot_that_has_the_number(first, second, grade):
    write(f"{first},G1,A,10,", f"{second},G2,B,20,")
    plan = run("plan", *FILES, "--previous", "plan.csv", "--commit", "2", "--json").json
    assert [lot["grade"] for lot in plan["committed"]] == [grade]


def test_a_number_that_the_file_lacks_sells_nothing():
    write("2,G1,A,10,", "7,G2,B,20,")
    ran = run("plan", *FILES, "--previous", "plan.csv", "--commit", "1", "--json")
    assert ran.status == 2
    assert "no lot '1'; its lots are 2 (G1), 7 (G2)" in ran.err


def test_a_parcel_comes_from_the_lodged_lot_that_has_the_number():
    sell = ("plan", *FILES, "--previous", "plan.csv", "--sell", "5", "--from", "L2", "--json")
    write("L2,G1,A,10,first", "L3,G2,B,20,second")
    assert run(*sell).json["parcels"][0]["lodge_id"] == "first"
    write("L2,G1,A,10,first", "1,G2,B,20,")
    assert "two lots are 'L2'" in run(*sell, "--lodge", "1").err
