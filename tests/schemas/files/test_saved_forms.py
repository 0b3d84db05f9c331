"""However a table was saved, it reads the same."""

import csv
import io
import random
import re
import zipfile
from decimal import Decimal

import pytest

from tests.schemas.files.samples import (
    GRADES,
    LOADS,
    PRICES,
    RIGHT_LOADS,
    STANDARD,
    essentials,
    loads_in,
    rows_of,
    saved,
    source,
    workbook,
)
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.files.loads import read_loads, read_loads_by_grower
from wheatblend_schemas.files.outlets import read_bids, read_contracts
from wheatblend_schemas.files.plans.reading import read_plan, read_valued_plan
from wheatblend_schemas.files.prices import read_prices
from wheatblend_schemas.files.standard import read_standard
from wheatblend_schemas.source import shipped


def with_numbers(text, change):
    return [
        [change(cell) if re.fullmatch(r"[\d.]+", cell) else cell for cell in row] for row in rows_of(text)
    ]


def continental(number):
    return f"{Decimal(number):,.2f}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "end-of-file mark": lambda text: text + "\x1a",
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "utf-16": lambda text: text.encode("utf-16"),
    "unmarked utf-16": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "tabs": lambda text: saved(rows_of(text), "\t"),
    "bars": lambda text: saved(rows_of(text), "|"),
    "excel's separator line": lambda text: "sep=;\n" + saved(rows_of(text), ";"),
    "all quoted": lambda text: saved(rows_of(text), quoting=csv.QUOTE_ALL),
    "padded": lambda text: text.replace(",", "\xa0 , "),
    "padded with nuls": lambda text: text.replace("H2", "H2\0"),
    "decimal commas": lambda text: saved(with_numbers(text, continental), ";"),
    "quoted decimal commas": lambda text: saved(with_numbers(text, continental)),
    "thousands": lambda text: saved(with_numbers(text, lambda cell: f"{Decimal(cell):,.3f}0")),
    "exponents": lambda text: saved(with_numbers(text, lambda cell: f"{Decimal(cell):E}")),
    "capital headings": lambda text: text.replace(text.split("\n")[0], text.split("\n")[0].upper()),
    "columns reversed": lambda text: saved(row[::-1] for row in rows_of(text)),
    "title": lambda text: "Harvest, by grade\nPrinted:,today\n\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "empty last column": lambda text: text.replace("\n", ",\n"),
    "headings repeated": lambda text: text + text.split("\n")[0],
    "footnote": lambda text: text + "\nAll figures are provisional\n",
    "date of export": lambda text: text + "\nExported on:,4/11/2030\n",
    "code fence": lambda text: f"```csv\n{text}```\n",
    "workbook": lambda text: workbook({"Sheet1": with_numbers(text, float)}),
    "workbook of text": lambda text: workbook({"Notes": [["See over"]], "Data": [[], *rows_of(text)]}),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_loads_grades_and_prices_read_the_same_in_every_form(form):
    assert essentials(loads_in(form(LOADS))) == RIGHT_LOADS
    assert essentials(loads_in(form(LOADS), standard=STANDARD)) == RIGHT_LOADS
    assert read_standard(source(form(GRADES))).standard == STANDARD
    assert read_prices(source(form(PRICES))).prices.bids == {"H2": Decimal("1365.5"), "APW1": 350}


BIDS = "bid_id,buyer,grade,price,tonnes\nB1,Côte,H2,1365.5,60\nB2,Acme,APW1,350,\n"
CONTRACTS = "contract_id,grade,price,tonnes\nC1,H2,1365.5,250\nC1,APW1,350,250\n"


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_bids_and_contracts_read_the_same_in_every_form(form):
    first, second = read_bids(source(form(BIDS))).bids
    assert (first.buyer, first.prices, first.tonnes, second.tonnes) == ("Côte", {"H2": 1365.5}, 60, None)
    (contract,) = read_contracts(source(form(CONTRACTS))).contracts
    assert (contract.prices, contract.tonnes) == ({"H2": 1365.5, "APW1": 350}, 250)


def test_a_guessed_encoding_gets_a_notice():
    (notice,) = loads_in(LOADS.encode("cp1252")).notices
    assert "Windows-1252" in notice and "Côte 2" in notice


PLAN_TABLE = (
    "lot,lot_grade,load_id,tonnes,lot_price,commit_id\n1,H2,A1,20,,\n1,H2,A3,8,,\nC1,H2,A1,7.5,365,x\n"
)
PLAN_JSON = '{"uplift": "1.00", "lots": [{"grade": "H2", "parts": [{"load_id": "A1", "tonnes": 20.5}]}]}'
EXPORT = (
    "Ticket #,Crop,Status,NGR,Season,Site,Net (kg),Grade,PRGR,SCRN,Bin\n"
    '1,Wheat,,7,2030,N,"27,500",H2,12.4%,1%,1\n2,Wheat,Sold,7,2030,S,0,H2,11%,,2\nTotal,,,,,,27500\n'
)
LEDGER = (
    "Docket,Weight (lb),,,Unit,Sold (t),Buyer,Cap,Quality,\n,Gross,Tare,Net,,,,,Protein,SCRN\n"
    "1,80000,25880,54120,lb,4,,H2,>12,<2\n2,80000,25880,,,,Acme,H2,11,3\n"
)
SIDEWAYS = (
    "Contract,Tonnes,Site,Season,Delivery,Base,APW1,H2\nC1,50,N,30/31,1 Jan 2020 - Feb 2099,351,0,+21\n"
)
READERS = {
    "loads": (read_loads, [LOADS, EXPORT, LEDGER]),
    "loads by grower": (read_loads_by_grower, [EXPORT]),
    "loads for a standard": (lambda file: read_loads(file, standard=STANDARD), [LOADS, EXPORT, LEDGER]),
    "standard": (read_standard, [GRADES, shipped("example-standard.toml").data, STANDARD.model_dump_json()]),
    "prices": (
        read_prices,
        [PRICES, "grade,price,expires\nH2,$365,4-Nov-30 5:00 pm\nH1,,2030-01-02T03:04Z\n", SIDEWAYS],
    ),
    "bids": (read_bids, [BIDS, SIDEWAYS]),
    "contracts": (read_contracts, [CONTRACTS, SIDEWAYS]),
    "plan": (lambda file: (read_plan(file), read_valued_plan(file)), [PLAN_TABLE, PLAN_JSON]),
}
ROUNDS = 150
SPLINTERS = [
    *",;\t\n\r\"'.-%$=#[]{}() \0\x1b\x1c\x85\u2028\u200bé²٣½",
    *("1e99", "1e-99", "e999999999", "nan", "inf", "-0", "9" * 70, "x" * 300, "Total", "kg", "_min", "null"),
    *("\\ud800", "true", "grade", "0001-01-01", "9999-12-31", "1,234", "\n\n"),
]


def mangled(data, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(data) + 1)
        end = start + chance.choice((0, 0, 1, 2, 5, 30, len(data)))
        piece = chance.choice(
            (chance.choice(SPLINTERS).encode(),) * 4 + (b"", chance.randbytes(1), data[:end][-20:])
        )
        data = data[:start] + piece + data[end:]
    return data


@pytest.mark.parametrize(("reader", "samples"), READERS.values(), ids=READERS)
def test_a_mangled_file_is_read_or_refused_by_name(reader, samples):
    chance, refused = random.Random(1), 0
    for _ in range(ROUNDS):
        try:
            reader(source(mangled(source(chance.choice(samples)).data, chance), "mangled"))
        except InputError as error:
            refused += 1
            assert error.problems and all(problem.startswith("mangled") for problem in error.problems)
    assert 0 < refused < ROUNDS


def with_a_mangled_part(book, chance):
    """The archive stays whole, so that the damage gets past its checksums to the readers."""
    whole, file = zipfile.ZipFile(io.BytesIO(book)), io.BytesIO()
    part = chance.choice(["worksheets/sheet1", "worksheets/sheet1", "sharedStrings", "styles", "workbook"])
    with zipfile.ZipFile(file, "w") as archive:
        for name in whole.namelist():
            data = whole.read(name)
            archive.writestr(name, mangled(data, chance) if name == f"xl/{part}.xml" else data)
    return file.getvalue()


# Each workbook is read by a new process, so there are few rounds.
@pytest.mark.parametrize("mangle", [mangled, with_a_mangled_part])
def test_a_mangled_workbook_is_read_or_refused_by_name(mangle):
    chance, book, refused = random.Random(1), FORMS["workbook"](LOADS), 0
    for _ in range(6):
        try:
            read_loads(source(mangle(book, chance), "mangled"))
        except InputError as error:
            refused += 1
            assert error.problems and all(problem.startswith("mangled") for problem in error.problems)
    assert refused
