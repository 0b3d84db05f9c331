"""Small tables for the readers' tests, and ways to save them."""

import csv
import io
from decimal import Decimal

import pytest
from xlsxwriter import Workbook

from wheatblend_schemas.errors import InputError
from wheatblend_schemas.files.loads import read_loads
from wheatblend_schemas.files.standard import read_standard
from wheatblend_schemas.source import Source

LOADS = """\
load_id,tonnes,grade,protein,screenings
A1,27.5,H2,12.4,0.8
Côte 2,31,APW1,10.9,3.25
A3,8.06,APW1,11,4
"""
GRADES = "grade,protein_min,screenings_max\nH2,11.5,5\nAPW1,10.5,5\n"
PRICES = "grade,price\nH2,1365.5\nAPW1,350\n"
RIGHT_LOADS = [
    ("A1", Decimal("27.5"), "H2", {"protein": Decimal("12.4"), "screenings": Decimal("0.8")}),
    ("Côte 2", Decimal(31), "APW1", {"protein": Decimal("10.9"), "screenings": Decimal("3.25")}),
    ("A3", Decimal("8.06"), "APW1", {"protein": Decimal(11), "screenings": Decimal(4)}),
]


def source(content, name="file.csv"):
    return Source(name, content.encode() if isinstance(content, str) else content)


STANDARD = read_standard(source(GRADES)).standard


def loads_in(content, **options):
    return read_loads(source(content), **options)


def essentials(found):
    return [(load.load_id, load.tonnes, load.grade, load.quality) for load in found.loads]


def refusal(reader, content, name="file.csv", **options):
    with pytest.raises(InputError) as caught:
        reader(source(content, name), **options)
    return str(caught.value)


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def saved(rows, separator=",", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **dialect).writerows(rows)
    return text.getvalue()


def workbook(sheets, finish=lambda book: None):
    """A cell is a value, or a value and its number format."""
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for y, row in enumerate(rows):
                for x, cell in enumerate(row):
                    value, shown = cell if isinstance(cell, tuple) else (cell, None)
                    sheet.write(y, x, value, shown and book.add_format({"num_format": shown}))
        finish(book)
    return file.getvalue()
