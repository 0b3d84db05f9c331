"""`plan`, `check`, `what-if` and `standard`, as a grower runs them."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from tests.service.cli.running import run, write_split_example

ONE_SPLIT = ("--max-splits", "1")


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_split_example()


def parts_of(lot):
    return {part["load_id"]: part["tonnes"] for part in lot["parts"]}


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def test_json_is_the_plan_and_nothing_else(files):
    plan = run("plan", *files, *ONE_SPLIT, "--json").json
    assert (plan["uplift"], plan["splits"]) == ("1000.00", 1)
    assert [(lot["grade"], parts_of(lot)) for lot in plan["lots"]] == [
        ("G1", {"L1": "100.00", "L3": "50.00"})
    ]


def test_the_report_gives_averages_against_limits_and_the_total(files):
    words = run("plan", *files, *ONE_SPLIT).words
    for expected in (
        "150.00 t of G1",
        "protein 11.000 ≥11 ≤12.5",
        "is worth: protein ≥11",
        "Uplift $1,000.00",
    ):
        assert expected in words


def test_with_no_split_allowed_the_report_says_what_one_is_worth(files):
    words = run("plan", *files).words
    assert "No lots" in words and "Left alone" in words and "1 split would earn $1,000.00 more" in words


def test_a_load_held_back_is_in_no_lot(files):
    ran = run("plan", *files, *ONE_SPLIT, "--hold", "L1", "--json")
    assert ran.json["lots"] == [] and "held back" in ran.err


def test_an_expired_bid_is_not_used(files):
    Path("prices.csv").write_text("grade,price,expires\nG1,240,2001-02-03 04:05Z\nG2,220,\n")
    ran = run("plan", *files, *ONE_SPLIT, "--json")
    assert ran.json["lots"] == [] and "the bid for G1 expired at 2001-02-03 04:05" in ran.err


def test_a_change_is_divided_into_prices_and_reblending(files):
    run("plan", *files, *ONE_SPLIT, "--output", "before.json")
    edit("prices.csv", "240", "250")
    edit("loads.csv", "100,G1", "120,G1")
    words = run("plan", *files, *ONE_SPLIT, "--previous", "before.json").words
    assert "The previous plan is no longer valid" in words
    assert "Change +$800.00: +$500.00 from prices, +$300.00 from reblending; 2 loads moved" in words


def test_lots_change_only_for_the_minimum_gain(files):
    run("plan", *files, *ONE_SPLIT, "--output", "plan.csv")
    edit("plan.csv", "L3,50.00", "L3,45")
    again = ("plan", *files, *ONE_SPLIT, "--previous", "plan.csv", "--json")
    assert run(*again, "--min-gain", "101").json["uplift"] == "900.00"
    assert run(*again, "--min-gain", "100").json["uplift"] == "1000.00"


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])
def test_a_committed_lot_stays_frozen_from_file_to_file(files, name):
    again = ("plan", *files, *ONE_SPLIT, "--previous", name)
    run("plan", *files, *ONE_SPLIT, "--output", name)
    assert run(*again, "--commit", "1", "--output", name).status == 0
    edit("prices.csv", "240", "300")
    plan = run(*again, "--json").json
    (sold,) = plan["committed"]
    assert (plan["lots"], plan["uplift"], plan["splits"]) == ([], "0.00", 1)
    assert (float(sold["price"]), parts_of(sold)) == (240, {"L1": "100.00", "L3": "50.00"})


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])
@pytest.mark.parametrize("load_id", ["=1+1", "'=1+1", "@Côte", "007", "[red]a\x1b[0m"])
def test_a_loads_name_is_text_in_every_export_and_reads_back(files, name, load_id):
    write_split_example(load_id)
    ran = run("plan", *files, *ONE_SPLIT, "--output", name)
    assert load_id.replace("\x1b", "\\x1b") in ran.out
    (lot,) = run("check", name, *files, *ONE_SPLIT, "--json").json["plan"]["lots"]
    assert load_id in parts_of(lot)
    if name.endswith("csv"):
        rows = csv.reader(Path(name).read_text("utf-8").splitlines())
        assert not any(cell.startswith(("=", "@")) for row in rows for cell in row)
    if name.endswith("xlsx"):
        assert any(
            load_id in row
            for row in CalamineWorkbook.from_path(name).get_sheet_by_name("Tickets").to_python()
        )


def test_a_workbook_has_a_sheet_of_lots_and_accounts_for_every_tonne(files):
    run("plan", *files, *ONE_SPLIT, "--output", "plan.xlsx")
    book = CalamineWorkbook.from_path("plan.xlsx")
    assert book.get_sheet_by_name("Lots").to_python()[1][:7] == [1, "G1", 2, 150, 240, 36000, 1000]
    tickets = [row[:4] for row in book.get_sheet_by_name("Tickets").to_python()[1:]]
    assert sorted(tickets, key=lambda row: -row[3]) == [
        [1, "G1", "L1", 100],
        [1, "G1", "L3", 50],
        ["", "", "L3", 30],
    ]


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        ("L3,50.00", "L3,40", 0, "Uplift $800.00"),
        ("1,G1,", "1,g1,", 0, "Uplift $1,000.00"),
        ("L3,50.00", "L3,50.01", 1, "protein averages 10.999, below the minimum of 11"),
        (",,L3,30.00", "1,,L3,30.00", 1, "protein averages 10.833"),
        ("L3,50.00", "L9,50.00", 1, "there is no load L9"),
        ("1,G1,L3", ",G1,L3", 2, "has no lot"),
        ("1,G1,L3", "1,G2,L3", 2, "which is in the same lot"),
        ("L3,50.00", "L3,half", 2, "'half' is not a number"),
        (",1\n", ",2\n", 2, "format 1, not '2'"),
    ],
)
def test_check_judges_a_persons_edits(files, old, new, status, words):
    run("plan", *files, *ONE_SPLIT, "--output", "plan.csv")
    edit("plan.csv", old, new)
    ran = run("check", "plan.csv", *files, *ONE_SPLIT)
    assert ran.status == status and words in ran.words + ran.err


def write_bare_plan(first="L1", **figures):
    parts = [{"load_id": first, "tonnes": 100}, {"load_id": "L3", "tonnes": 50}]
    Path("plan.json").write_text(json.dumps({"lots": [{"grade": "G1", "parts": parts}], **figures}))


def test_check_needs_no_figure_and_no_prices(files):
    write_bare_plan()
    assert run("check", "plan.json", *files).status == 1
    unpriced = run("check", "plan.json", *files[:3], *ONE_SPLIT, "--json").json
    assert unpriced == {"valid": True, "faults": [], "plan": None}


def test_a_ticket_number_in_json_needs_no_quotation_marks(files):
    write_split_example("5101")
    write_bare_plan(5101, uplift=1000.004, splits=1)
    assert run("check", "plan.json", *files, *ONE_SPLIT, "--json").json["plan"]["uplift"] == "1000.00"


@pytest.mark.parametrize("bare", [True, False])
@pytest.mark.parametrize(
    ("figure", "words"),
    [
        ({"uplift": "1500"}, "its uplift as 1500, but it is 1000.00"),
        ({"splits": 0}, "its splits as 0, but there are 1"),
        ({"upper_bound": "5"}, "its upper_bound as 5"),
    ],
)
def test_a_false_figure_fails_the_check_until_it_is_written_afresh(files, bare, figure, words):
    write_bare_plan(**figure)
    if not bare:
        Path("plan.json").write_text(json.dumps(run("plan", *files, *ONE_SPLIT, "--json").json | figure))
    again = ("check", "plan.json", *files, *ONE_SPLIT)
    ran = run(*again)
    assert ran.status == 1 and words in ran.words
    assert run(*again, "--output", "plan.json").status == 0
    assert run(*again).status == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("plan.json", '"50.00"', '"40.00"'), "it is 800.00, as its lots have been edited"),
        (("prices.csv", "220", "230"), "it is 500.00, as prices or loads have changed"),
    ],
)
def test_a_figure_that_is_only_out_of_date_gets_a_note(files, change, words):
    run("plan", *files, *ONE_SPLIT, "--output", "plan.json")
    edit(*change)
    ran = run("check", "plan.json", *files, *ONE_SPLIT)
    assert ran.status == 0 and words in ran.err


def test_check_flags_a_committed_lot_even_without_prices(files):
    sold = {"grade": "G1", "parts": [{"load_id": "L1", "tonnes": 120}], "commit_id": "a", "price": 240}
    Path("plan.json").write_text(json.dumps({"lots": [], "committed": [sold]}))
    assert "C1 stands, but load L1 now weighs 100.00 t" in run("check", "plan.json", *files[:3]).words


@pytest.mark.parametrize(("low", "status"), [(220, 1), (260, 0)])
def test_the_example_standard_does_not_average_falling_numbers(files, low, status):
    tickets = f"ticket,tonnes,grade,PRGR,TWT,SCRN,FALL\n1,20,H2,12,80,2,400\n2,20,FED1,12,80,2,{low}\n"
    Path("loads.csv").write_text(tickets)
    Path("prices.csv").write_text("grade,price\nH2,360\nFED1,300\n")
    Path("plan.csv").write_text("ticket,tonnes,grade\n1,20,H2\n2,20,H2\n")
    checked = run("check", "plan.csv", "loads.csv", "--prices", "prices.csv")
    assert checked.status == status
    assert ("falling_number averages 278.846" in checked.words) == bool(status)
    assert run("plan", "loads.csv", "--prices", "prices.csv", "--json").json["uplift"] == (
        "0.00" if status else "1200.00"
    )


def test_the_example_standard_is_written_out_and_never_over_a_file(files):
    assert run("standard", "--output", "mine.toml").status == 0
    assert Path("mine.toml").read_text() == run("standard").out
    assert run("standard", "--output", "loads.csv").status == 2
    assert Path("loads.csv").read_text().startswith("load_id")


def test_what_if_tries_prices_and_split_limits(files):
    result = run("what-if", *files, *ONE_SPLIT, "--price", "g1=+10", "--splits", "unlimited,0", "--json").json
    assert (result["plan"]["uplift"], result["prices"]["kept_uplift"]) == ("1000.00", "1500.00")
    steps = [(step["max_splits"], step["plan"]["uplift"]) for step in result["splits"]]
    assert steps == [(0, "0.00"), (1, "1500.00"), ("unlimited", "1500.00")]
    assert (
        "The same lots at those prices not valid"
        in run("what-if", *files, *ONE_SPLIT, "--price", "G1=none").words
    )


@pytest.mark.parametrize(
    ("command", "flags", "words"),
    [
        ("plan", ["--max-splits", "-1"], "not '-1'"),
        ("plan", ["--time-limit", "nan"], "time limit must be from 0"),
        ("plan", ["--threads", "0"], "threads must be from 1"),
        ("plan", ["--seed", "-1"], "seed must be from 0"),
        ("plan", ["--min-gain", "lots"], "not 'lots'"),
        ("plan", ["--column", "tonnes"], "NAME=HEADING"),
        ("plan", ["--hold", "L9"], "no load 'L9'"),
        ("plan", ["--commit", "1"], "needs --previous"),
        ("plan", ["--previous", "gone.json"], "gone.json: No such file"),
        ("plan", ["--output", "plan.pdf"], ".csv, .json or .xlsx"),
        ("plan", ["--output", "gone/plan.csv"], "no folder"),
        ("plan", ["--output", "loads.csv"], "overwrite this input"),
        ("what-if", ["--price", "G9=300"], "no grade 'G9'"),
        ("what-if", ["--price", "G1=-900"], "above 0 and at most 100000, not -660"),
        ("what-if", ["--price", "G1"], "GRADE=PRICE"),
    ],
)
def test_bad_usage_gets_a_message_and_status_2(files, command, flags, words):
    ran = run(command, *files, *flags)
    assert (ran.status, ran.out) == (2, "") and words in ran.err


def test_the_faults_of_all_files_come_at_once(files):
    edit("loads.csv", "11.5", "115")
    edit("prices.csv", "240", "dear")
    ran = run("plan", *files)
    assert ran.status == 2 and "loads.csv, row 2" in ran.err and "prices.csv, row 2" in ran.err


@pytest.mark.parametrize(
    "statement",
    ["from wheatblend.cli.main import main; main(['--help'])", "from wheatblend import *"],
    ids=["--help", "the API"],
)
def test_no_solver_or_server_is_imported_by(statement):
    heavy = {"numba", "ortools", "faust", "redis", "fastapi"}
    watch = f"import atexit, sys; atexit.register(lambda: print(sorted({heavy} & sys.modules.keys())))"
    done = subprocess.run(
        [sys.executable, "-c", f"{watch}; {statement}"], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "[]"
