import io
from datetime import date
from decimal import Decimal
from zipfile import ZipFile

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
    assert "too large" in refusal(read_loads, book)


def test_a_formula_that_was_never_calculated_is_no_zero():
    book = workbook(
        {"Loads": [[*HEADINGS, "Grade"], ["A", "=40-12", 2, "H2"], ["B", 1, "=AVERAGE(8,10)", "=D2"]]}
    )
    assert refusal(read_loads, book).count("its formula has not been calculated") == 3


def test_a_hidden_row_is_read_with_a_notice():
    book = workbook(
        {"Loads": rows_of(LOADS)}, lambda book: book.worksheets()[0].set_row(2, options={"hidden": True})
    )
    found = loads_in(book)
    assert (len(found.loads), found.notices) == (
        3,
        ("file.csv: hidden in the workbook, but read like the others: row 3",),
    )


def test_a_bid_that_ends_at_midnight_does_not_last_through_that_day():
    day = date(2099, 11, 4)
    rows = [
        ["grade", "price", "expires"],
        ["H2", 365, (day, "yyyy-mm-dd hh:mm")],
        ["H1", 380, (day, "yyyy-mm-dd")],
    ]
    expires = read_prices(source(workbook({"Prices": rows}))).prices.expires
    assert [end.day for end in expires.values()] == [4, 5]


def open_document(rows):
    file = io.BytesIO()
    with ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            '<office:document-content xmlns:office="o" xmlns:table="t"><office:body><office:spreadsheet>'
            f'<table:table table:name="S">{rows}</table:table></office:spreadsheet></office:body>'
            "</office:document-content>",
        )
    return file.getvalue()


def ods_row(*cells, more=""):
    inside = "".join(f"<table:table-cell {cell}/>" for cell in cells)
    return f"<table:table-row {more}>{inside}</table:table-row>"


ONE = 'office:value-type="float" office:value="1"'


def test_an_open_document_shows_its_percent_cells_and_hidden_rows():
    headings = ods_row(*(f'office:value-type="string" office:string-value="{text}"' for text in HEADINGS))
    percent = 'office:value-type="percentage" office:value="0.008"'
    found = loads_in(open_document(headings + ods_row(ONE, ONE, percent, more='table:visibility="filter"')))
    assert found.loads[0].quality == {"screenings": Decimal("0.8")}
    assert "hidden" in found.notices[0]


def test_an_open_document_that_expands_to_gigabytes_is_refused():
    gap = ods_row("", more='table:number-rows-repeated="1000000"')
    far = ods_row('table:number-columns-repeated="90"', ONE)
    assert "too large" in refusal(read_loads, open_document(ods_row(ONE) + gap + far))


def test_text_that_is_stored_once_and_shown_many_times_is_counted_each_time():
    assert "more than 20 MB of text" in refusal(read_loads, workbook({"Loads": [["x" * 30_000] * 10] * 80}))
