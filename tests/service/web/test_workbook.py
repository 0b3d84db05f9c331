"""The workbook that a grower downloads and hands in."""

from io import BytesIO
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from tests.service.web.site import load, new_account
from wheatblend_schemas.files.plans.reading import read_plan
from wheatblend_schemas.source import Source


def download(site, account):
    content = site.get("/v1/plan/file", account, query={"time_zone": "Australia/Perth"}).content
    book = CalamineWorkbook.from_filelike(BytesIO(content))
    return content, {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def lot_numbers(book):
    return {number: grade for number, grade, *_ in book["Lots"][1:]}


def test_it_says_whose_it_is_and_names_no_command(site):
    account = site.harvest(new_account("Ash & Sons"))
    content, book = download(site, account)
    about = {item: note for item, _, note in book["Summary"]}
    assert (about["grower"], about["market"], about["currency"]) == (*account, "AUD")
    assert about["date"].endswith(" AWST")
    tickets = ZipFile(BytesIO(content)).read("xl/worksheets/sheet2.xml").decode()
    assert f"<oddHeader>&amp;LAsh &amp;&amp; Sons, {account.market}" in tickets
    assert "wheatblend" not in str(book).lower()


def test_a_lot_keeps_its_number_when_prices_swap_and_when_another_is_sold(site):
    account = new_account()
    limits = {"H1": {"min": "13"}, "H2": {"min": "11.5"}, "SOFT": {"max": "9.5"}, "GP": {"min": "0"}}
    grades = [{"name": name, "limits": {"protein": limit}} for name, limit in limits.items()]
    site.send("standard.published", market=account.market, grades=grades)
    site.send("prices.changed", market=account.market, prices={"H1": 320, "H2": 300, "SOFT": 310, "GP": 295})
    loads = [load("A", "H1", "13.5"), load("B", "H2", "12.5"), load("C", "SOFT", "9"), load("D", "GP", "10")]
    site.send("loads.delivered", **account._asdict(), loads=loads)
    site.wait_for_uplift(account, "3500.00")
    assert lot_numbers(download(site, account)[1]) == {1: "H1", 3: "SOFT"}

    site.send("prices.changed", market=account.market, prices={"SOFT": 330})
    plan = site.wait_for_uplift(account, "5500.00")
    assert lot_numbers(download(site, account)[1]) == {1: "H1", 3: "SOFT"}

    (lot_id,) = (lot["lot_id"] for lot in plan["plan"]["lots"] if lot["grade"] == "H1")
    sale = {"request_id": "r", "version": plan["version"], "lot_id": lot_id}
    assert site.post("/v1/commits", account, json=sale).status_code == 201
    site.wait_for_uplift(account, "3500.00")
    content, book = download(site, account)
    assert lot_numbers(book) == {3: "SOFT", "C1": "H1"}
    assert [lot.grade for lot in read_plan(Source("plan.xlsx", content)).lots] == ["SOFT"]
