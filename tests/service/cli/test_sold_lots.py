"""A plan's file as the record of a sale: settled by a later export, and never lost or mixed up in silence."""

from pathlib import Path

import pytest

from tests.service.cli.running import run, write_split_example

FORMS = ["json", "csv", "xlsx"]


@pytest.fixture
def files(tmp_path, monkeypatch):
    """One lot of G1: all 100 t of load A, and 50 of the 80 t of L3."""
    monkeypatch.chdir(tmp_path)
    files = [*write_split_example("A"), "--max-splits", "1"]
    assert run("plan", *files, "-o", "first.json").status == 0
    return files


def commit(files, name):
    assert run("plan", *files, "--previous", "first.json", "--commit", "1", "-o", name).status == 0


def export(*rows):
    Path("loads.csv").write_text("\n".join(["load_id,tonnes,grade,protein,status", *rows]))


def sell_rest(files, name, tonnes):
    return run("plan", *files, "--previous", name, "--sell", tonnes, "--from", "G2", "--json")


@pytest.mark.parametrize("name", [f"sold.{form}" for form in FORMS])
def test_a_sale_that_the_next_export_shows_is_not_taken_off_again(files, name):
    commit(files, name)
    export("A,100,G1,11.5,Sold", "L3,50,G2,10.0,Sold", "L3,30,G2,10.0,Available")
    settled = run("plan", *files, "--previous", name, "-o", name)
    assert "committed, settled" in settled.words
    assert "removed" not in settled.out
    assert "warning" not in settled.err
    assert "have 30.00 t of G2 to sell" in sell_rest(files, name, 31).err

    export("L3,50,G2,10.0,Sold", "L3,30,G2,10.0,Available")
    (lot,) = sell_rest(files, name, 30).json["committed"]
    assert (lot["flags"], lot["settled"]) == ([], {"A": "100.00", "L3": "50.00"})


@pytest.mark.parametrize("name", [f"sold.{form}" for form in FORMS])
def test_an_older_sale_in_the_export_settles_nothing(files, name):
    export("A,100,G1,11.5,Available", "L3,80,G2,10.0,Available", "L3,20,G2,10.0,Sold")
    commit(files, name)
    assert "have 30.00 t of G2 to sell" in sell_rest(files, name, 31).err


@pytest.mark.parametrize("form", FORMS)
def test_a_file_is_copied_before_a_plan_that_lacks_its_sales_replaces_it(files, form):
    name = f"sold.{form}"
    commit(files, name)
    assert "warning" not in run("plan", *files, "--previous", name, "-o", name).err
    record = Path(name).read_bytes()
    assert f"A copy is kept as sold.kept-1.{form}" in run("plan", *files, "-o", name).err
    assert "warning" not in run("plan", *files, "-o", name).err
    assert [path.read_bytes() for path in Path().glob("sold.kept-*")] == [record]


def test_a_file_that_is_no_readable_plan_is_copied_too_and_no_copy_replaces_another(files):
    for number in (1, 2):
        Path("sold.json").write_text(f'{{"committed": [{number}')
        assert f"sold.kept-{number}.json" in run("plan", *files, "-o", "sold.json").err
    assert Path("sold.kept-1.json").read_text().endswith("1")


@pytest.mark.parametrize(
    ("rows", "warns"),
    [
        (["X,100,G1,11.5,", "Y,80,G2,10.0,"], True),
        (["A,31,G1,11.5,", "L3,90,G1,11.2,"], True),
        (["L3,80,G2,10.0,", "Y,80,G2,10.0,"], False),
    ],
    ids=["other tickets", "the same numbers", "one ticket gone"],
)
def test_a_previous_plan_that_seems_to_be_another_growers_is_warned_of(files, rows, warns):
    export(*rows)
    said = run("plan", *files, "--previous", "first.json").err
    assert ("warning: first.json seems to be another grower's plan" in said) == warns
