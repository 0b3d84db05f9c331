"""`plan`, `check` and `what-if` with bids and contracts."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import wheatblend
from tests.service.cli.running import run, write_split_example


@pytest.fixture
def files(tmp_path, monkeypatch):
    """For cash, 50 t of L3 would join L1. The contract keeps 60 t of it back, so only 20 t do."""
    monkeypatch.chdir(tmp_path)
    Path("contracts.csv").write_text(
        "contract_id,buyer,grade,price,tonnes,washout_fee\nC1,=Mill,G2,235,60,10\n"
    )
    Path("bids.csv").write_text("bid_id,buyer,grade,price,tonnes\nB1,Export,G1,250,110\n")
    return [*write_split_example(), "--contracts", "contracts.csv", "--bids", "bids.csv", "--max-splits", "1"]


def sales(plan):
    return [(sale["outlet"], sale["grade"], sale["tonnes"], sale["price"]) for sale in plan["sales"]]


def test_the_plan_says_what_to_sell_to_whom(files):
    plan = run("plan", *files, "--json").json
    assert (plan["value"], plan["value_unblended"], plan["uplift"]) == ("44000.00", "43500.00", "500.00")
    assert sales(plan) == [
        ("C1", "G2", "60.00", "235.00"),
        ("B1", "G1", "110.00", "250.00"),
        (None, "G1", "10.00", "240.00"),
    ]
    assert "Contract C1 (=Mill) is filled: 60.00 t." in run("plan", *files).words


def test_the_tables_list_the_nominations_and_are_read_back(files):
    for name in ("plan.xlsx", "plan.csv"):
        assert run("plan", *files, "-o", name).status == 0
        assert run("check", name, *files, "--json").json["plan"]["uplift"] == "500.00"
    rows = csv.DictReader(Path("plan.csv").read_text().splitlines())
    assert [(row["load_id"], row["sell_to"]) for row in rows] == [
        ("L1", "B1"),
        ("L3", "B1 10.00 t"),
        ("L3", "C1"),
    ]
    book = CalamineWorkbook.from_path("plan.xlsx")
    assert book.get_sheet_by_name("Nominations").to_python()[1] == [
        "C1",
        "=Mill",
        "G2",
        "",
        "L3",
        60,
        "",
        235,
    ]
    assert book.get_sheet_by_name("Contracts").to_python()[1] == ["C1", "=Mill", 60, 0, 60, 0, 0]


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"tonnes": "120"}, "outlet_full"),
        ({"outlet": "C1"}, "outlet_does_not_take"),
        ({"outlet": "B9"}, "outlet_unknown"),
        ({"outlet": None, "price": "240", "tonnes": "111"}, "not_enough_to_sell"),
        ({"price": "260"}, "figure_misstated"),
    ],
)
def test_check_refuses_a_listed_sale_that_cannot_be_made(files, change, code):
    plan = run("plan", *files, "--json").json
    Path("plan.json").write_text(json.dumps(plan))
    assert run("check", "plan.json", *files).status == 0
    plan["sales"][1] |= change
    Path("plan.json").write_text(json.dumps(plan))
    ran = run("check", "plan.json", *files, "--json")
    assert ran.status == 1 and code in json.loads(ran.out)["codes"]
    in_python = wheatblend.check(problem_of_the_files(), wheatblend.read_plan("plan.json"))
    assert set(in_python.codes) == set(json.loads(ran.out)["codes"]) - {"figure_misstated"}


def problem_of_the_files():
    return wheatblend.Problem(
        wheatblend.read_loads("loads.csv").loads,
        wheatblend.read_standard("grades.csv"),
        wheatblend.read_prices("prices.csv"),
        max_splits=1,
        outlets=[*wheatblend.read_bids("bids.csv"), *wheatblend.read_contracts("contracts.csv")],
    )


def test_python_holds_a_plan_to_its_sales_until_a_lot_is_edited(files):
    plan = wheatblend.solve(problem := problem_of_the_files())
    assert wheatblend.check(problem, plan).valid
    with pytest.warns(wheatblend.InputNotice, match="not judged"):
        assert wheatblend.check(replace(problem, outlets=()), plan).valid

    Path("bids.csv").write_text("bid_id,grade,price,tonnes\nB1,G1,250,100\n")
    assert wheatblend.check(problem_of_the_files(), plan).codes == ("outlet_full",)
    edited = plan.model_dump(mode="json")
    edited["lots"][0]["parts"][1]["tonnes"] = "10"
    for stale in (wheatblend.Plan(**edited), wheatblend.read_plan(json.dumps(edited).encode())):
        assert wheatblend.check(problem_of_the_files(), stale).valid


@pytest.mark.parametrize("form", ["json", "csv", "xlsx"])
def test_leaving_out_an_outlet_that_the_previous_plan_counts_on_is_warned_of(files, form):
    assert run("plan", *files, "-o", f"plan.{form}").status == 0
    again = ["--previous", f"plan.{form}", "--json"]
    assert "warning" not in run("plan", *files, *again).err
    for flag, outlet in (("--contracts", "C1"), ("--bids", "B1")):
        others = files[: files.index(flag)] + files[files.index(flag) + 2 :]
        assert f"plans to sell to {outlet}, which this plan leaves out" in run("plan", *others, *again).err


@pytest.mark.parametrize("form", ["json", "csv"])
def test_a_sale_uses_up_its_outlet_in_later_plans(files, form):
    assert run("plan", *files, "--sell", "45", "--from", "G2", "--to", "C1", "-o", f"plan.{form}").status == 0
    again = [*files, "--previous", f"plan.{form}", "--json"]
    (fill,) = run("plan", *again).json["contracts"]
    assert (fill["delivered"], fill["planned"], fill["short"]) == ("45.00", "15.00", "0.00")
    refused = run("plan", *again, "--commit", "1", "--to", "B1")
    assert refused.status == 2 and "B1 has room for 110.00 t, not 120.00 t" in refused.err


def test_what_if_says_when_a_price_would_make_a_contract_worth_washing_out(files):
    ran = run("what-if", *files, "--price", "G1=+40", "--splits", "1")
    assert "Planned for C1: 60.00 t -> 30.00 t, now 30.00 t short" in ran.words


def test_a_sale_that_the_contracts_file_shows_as_delivered_counts_once(files):
    assert run("plan", *files, "--sell", "45", "--from", "G2", "--to", "C1", "-o", "plan.json").status == 0
    Path("contracts.csv").write_text("contract_id,grade,price,tonnes,washout,delivered\nC1,G2,235,60,10,45\n")
    ran = run("plan", *files, "--previous", "plan.json", "--json")
    (fill,) = ran.json["contracts"]
    assert (fill["delivered"], fill["planned"], fill["short"]) == ("45.00", "15.00", "0.00")
    assert "taken to include the plan's sales to C1" in ran.err
