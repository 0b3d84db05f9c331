from decimal import Decimal

from tests.schemas.files.samples import (
    GRADES,
    LOADS,
    PRICES,
    STANDARD,
    loads_in,
    refusal,
    rows_of,
    source,
    workbook,
)
from wheatblend_schemas.files.loads import read_loads
from wheatblend_schemas.files.prices import read_prices
from wheatblend_schemas.files.standard import read_standard
from wheatblend_schemas.source import Source

HEADINGS = ["Ticket", "Tonnes", "Screenings %"]


def test_cells_are_read_as_they_are_shown():
    rows = [[(7, "0000"), 0.1 + 0.2, (0.008, "0.0%")], [629800000001, 27.125, 0.008], [3, 1, (0.8, '0.0"%"')]]
    found = loads_in(workbook({"Loads": [HEADINGS, *rows]}))
    assert [(load.load_id, str(load.tonnes), load.quality["screenings"]) for load in found.loads] == [
        ("0007", "0.30", Decimal("0.8")),
        ("629800000001", "27.12", Decimal("0.008")),
        ("3", "1.00", Decimal("0.8")),
    ]


def test_a_formula_gives_its_value_and_its_error_is_no_blank():
    def book(value):
        return workbook(
            {"Loads": [HEADINGS, ["A", 1]]},
            lambda book: book.worksheets()[0].write_formula(1, 2, "=B2/D2", None, value),
        )

    assert loads_in(book(2.5)).loads[0].quality == {"screenings": Decimal("2.5")}
    assert "row 2, column 'Screenings %': '#DIV/0!'" in refusal(read_loads, book("#DIV/0!"))


def test_a_cell_merged_down_a_column_holds_for_each_row():
    rows = [["Ticket", "Tonnes", "Site"], ["A", 1], ["B", 2]]
    book = workbook({"Loads": rows}, lambda book: book.worksheets()[0].merge_range(1, 2, 2, 2, "North"))
    assert [load.tags for load in loads_in(book).loads] == [{"site": "North"}] * 2


def test_one_workbook_can_hold_all_three_tables():
    book = source(workbook({"Loads": rows_of(LOADS), "Grades": rows_of(GRADES), "Bids": rows_of(PRICES)}))
    assert read_standard(book).standard == STANDARD
    assert len(read_loads(book).loads) == 3
    assert read_prices(book).prices.bids["APW1"] == 350


def test_loads_on_two_sheets_need_a_choice(tmp_path):
    book = workbook({"North": rows_of(LOADS), "South": rows_of(LOADS)[:2]})
    assert "'North' and 'South' each hold loads" in refusal(read_loads, book)
    (tmp_path / "book.xlsx").write_bytes(book)
    assert len(read_loads(Source.open(tmp_path / "book.xlsx#south")).loads) == 1


def test_a_stray_cell_far_away_is_refused_before_it_takes_the_memory():
    book = workbook(
        {"Loads": rows_of(LOADS)}, lambda book: book.worksheets()[0].write(1_000_000, 16_000, "x")
    )
    assert "1000001 rows by 16001 columns is too large" in refusal(read_loads, book)
