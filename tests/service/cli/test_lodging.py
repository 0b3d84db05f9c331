"""Lodging a lot and selling it in parcels, with only the plan's file to remember it."""

from pathlib import Path

import pytest

from tests.service.cli.running import run, write_split_example


@pytest.fixture
def files(tmp_path, monkeypatch):
    """One lot of 150 t of G1, and 30 t of G2 left over."""
    monkeypatch.chdir(tmp_path)
    files = [*write_split_example("A"), "--max-splits", "1"]
    assert run("plan", *files, "-o", "first.json").status == 0
    return files


def tickets(parcel):
    return [(part["load_id"], part["tonnes"]) for part in parcel["parts"]]


@pytest.mark.parametrize("form", ["json", "csv", "xlsx"])
def test_a_lodged_lot_is_sold_in_parcels_that_alone_would_fail_the_grade(files, form):
    kept = ["--previous", f"plan.{form}", "-o", f"plan.{form}"]
    lodging = run("plan", *files, "--previous", "first.json", "--lodge", "1", *kept[2:])
    assert "lodged, 150.00 t unsold" in lodging.words
    assert run("plan", *files, *kept, "--sell", "110", "--from", "L1").status == 0
    assert run("plan", *files, *kept, "--sell", "12.5", "--from", "g2").status == 0
    Path("prices.csv").write_text("grade,price\nG1,200\nG2,220\n")

    plan = run("plan", *files, *kept[:2], "--sell", "25", "--from", "L1", "--json").json

    (lodged,) = plan["lodged"]
    assert (plan["lots"], plan["splits"], lodged["unsold"], lodged["flags"]) == ([], 1, "15.00", [])
    assert [(each["grade"], each["price"], each["lodge_id"], tickets(each)) for each in plan["parcels"]] == [
        ("G1", "240", lodged["lodge_id"], [("A", "100.00"), ("L3", "10.00")]),
        ("G2", "220", None, [("L3", "12.50")]),
        ("G1", "200", lodged["lodge_id"], [("L3", "25.00")]),
    ]


def test_unblended_tonnes_are_sold_from_what_the_plan_can_spare(files):
    plan = run("plan", *files, "--previous", "first.json", "--sell", "30", "--from", "G2", "--json").json
    assert (plan["uplift"], plan["splits"]) == ("1000.00", 0)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("--lodge 1 --sell 150.01 --from L1", "has 150.00 t of G1 to sell, not 150.01 t"),
        ("--sell 81 --from G2", "unblended loads have 80.00 t of G2 to sell, not 81 t"),
        ("--sell 5 --from G2 --at Port", "unblended loads have 0 t of G2 to sell at Port"),
        ("--sell 0.005 --from G2", "a positive multiple of 0.01, not '0.005'"),
        ("--sell lots --from G2", "'lots' is not a number of tonnes"),
        ("--sell 5 --from G2 --to C9", "there is no live bid or contract 'C9'"),
        ("--sell 5", "--sell and --from go together"),
        ("--to C1", "needs one of them"),
        ("--lodge 1 --commit 1", "--lodge: the previous plan has no lot '1'"),
    ],
)
def test_a_sale_that_cannot_be_made_is_refused_with_its_cause(files, arguments, said):
    ran = run("plan", *files, "--previous", "first.json", "--json", *arguments.split())
    assert (ran.status, ran.out) == (2, "")
    assert said in " ".join(ran.err.split())


def test_a_sale_that_no_file_would_keep_is_refused(files):
    ran = run("plan", *files, "--sell", "5", "--from", "G2")
    assert ran.status == 2 and "--sell needs --output or --json" in ran.err
