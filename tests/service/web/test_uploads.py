"""An export brings the service level with the portal, alike through an upload and `send`."""

from pathlib import Path

import pytest

from tests.service.web.site import new_account, token
from wheatblend.store.uploads import UploadRecord
from wheatblend.uploading.choices import Kind
from wheatblend.uploading.undoing import draft_undoing
from wheatblend_schemas.events.envelope import Account

HEADINGS = "Ticket,NGR,Commodity,Grade,Tonnes,Protein,Status\n"


def export(*rows, number=7):
    """A row is a ticket, its tonnes, and perhaps its status and crop."""
    lines = []
    for ticket, tonnes, status, crop in ((*row, "", "Wheat")[:3] + (row[3:] or ("Wheat",)) for row in rows):
        grade, protein = ("H1", 14) if ticket == "A" else ("H2", 12.5)
        lines.append(f"{ticket},{number},{crop},{grade},{tonnes},{protein},{status}\n")
    return HEADINGS + "".join(lines)


@pytest.fixture
def account(site):
    account = new_account()
    site.open_market(account.market)
    site.post("/v1/loads", account, content=export(("A", 100), ("B", 50), ("C", 50)))
    site.wait_for_uplift(account, "2000.00")
    return account


def upload(site, account, content, path="/v1/loads", **query):
    return site.post(path, account, content=content, query=query).json()


def changes(receipt):
    return {kind: ids for kind, ids in receipt["changes"].items() if ids}


def test_the_receipt_says_what_changes_and_a_dry_run_sends_nothing(site, account):
    file = export(("A", "100.0"), ("B", 40), ("D", 10))
    expected = {"added": ["D"], "corrected": ["B"], "unchanged": ["A"], "not_in_file": ["C"]}
    tried = upload(site, account, file, dry_run=True)
    assert (changes(tried), tried["events"], tried["upload_id"]) == (expected, [], None)
    assert tried["columns"][1] == {"heading": "NGR", "used_as": "grower", "example": "7"}
    assert tried["notices"][-1].endswith("lacks: C; to remove them, give the parameter replace=true")
    assert changes(upload(site, account, file)) == expected
    assert changes(upload(site, account, file, replace=True))["removed"] == ["C"]
    assert site.wait_for_uplift(account, "1000.00")["tonnes"] == "150.00"


@pytest.mark.parametrize("row", [("B", 50, "On Hold"), ("B", 50, "", "Barley")])
def test_a_known_load_that_is_left_out_leaves_and_may_come_back_unasked(site, account, row):
    assert upload(site, account, export(row))["removed"] == ["B"]
    site.wait_for_uplift(account, "1000.00")
    assert changes(upload(site, account, export(("B", 50))))["added"] == ["B"]


@pytest.mark.parametrize("sale", [[("B", 50, "Sold")], [("B", 20, "Sold"), ("B", 30)]])
def test_an_old_export_that_would_revive_sold_tonnes_needs_confirming(site, account, sale):
    upload(site, account, export(*sale))
    refusal = upload(site, account, export(("B", 50)))
    assert (refusal["status"], refusal["code"]) == (409, "needs_confirming")
    assert [(each["parameter"], each["value"]) for each in refusal["remedies"]] == [("confirm", "true")]
    assert upload(site, account, export(("B", 50)), confirm=True)["upload_id"]


def test_a_neighbours_export_needs_confirming_and_can_be_undone(site, account):
    theirs = export(("B", 10), ("C", 50, "Sold"), ("X", 70), ("Y", 9, "Sold"), number=8)
    assert "for grower '8', but earlier files were for '7'" in upload(site, account, theirs)["detail"]
    upload_id = upload(site, account, theirs, confirm=True)["upload_id"]
    site.wait_for_uplift(account, "1600.00")
    undone = site.post("/v1/undo", account, by=token("link", account)).json()
    assert (undone["upload_id"], sorted(undone["restored"])) == (upload_id, ["B", "C", "X"])
    assert site.wait_for_uplift(account, "2000.00")["tonnes"] == "200.00"
    assert upload(site, account, export(("Y", 9)), dry_run=True)["to_confirm"] == []
    assert site.post("/v1/undo", account, query={"upload_id": upload_id}).status_code == 404


def test_undoing_leaves_alone_what_has_changed_since(site, account):
    first = upload(site, account, export(("B", 40), ("C", 40)))["upload_id"]
    upload(site, account, export(("C", 30)))
    undone = upload(site, account, None, "/v1/undo", upload_id=first)
    assert (undone["restored"], undone["changed_since"]) == (["B"], ["C"])
    site.wait_for_uplift(account, "1600.00")


def test_an_upload_is_held_to_the_markets_standard(site, account):
    refusal = upload(site, account, "Ticket,Tonnes,Grade,Prot N\nD,10,H2,12")
    assert "no column for protein" in refusal["detail"] and "--" not in refusal["detail"]
    assert refusal["remedies"][0]["choices"] == ["Ticket", "Tonnes", "Grade", "Prot N"]
    notices = upload(site, account, "grade,price\n2H,US$250", "/v1/prices", dry_run=True)["notices"]
    assert "in USD and the standard in AUD" in notices[0] and "2H (is it H2?)" in notices[1]


def test_the_remedy_for_a_file_of_several_growers_works_as_given(site, account):
    file = export(("D", 10)) + export(("E", 20), number=8).removeprefix(HEADINGS)
    refusal = upload(site, account, file)
    assert "choose one with the parameter file_grower," in refusal["detail"]
    remedy = refusal["remedies"][0]
    receipt = upload(site, account, file, dry_run=True, **{remedy["parameter"]: remedy["choices"][0]})
    assert changes(receipt)["added"] == ["D"]


def test_one_export_of_many_growers_is_sent_and_undone_as_one(site, account):
    file = export(("A", 100), ("B", 10)) + export(("A", 100), ("B", 20), number=8).removeprefix(HEADINGS)
    assert list(upload(site, account, file, "/v1/market/loads")["growers"]) == ["7", "8"]
    site.wait_for_uplift(Account("7", account.market), "200.00")
    site.wait_for_uplift(Account("8", account.market), "400.00")
    upload(site, account, None, "/v1/market/undo")
    assert site.wait_for_uplift(Account("8", account.market), "0.00")["load_count"] == 0


@pytest.mark.parametrize(
    ("path", "undo", "file", "name"),
    [
        ("/v1/prices", "/v1/market/undo", "grade,price\nH1,330", "H1"),
        ("/v1/bids", "/v1/market/undo", "buyer,grade,price\nAcme,H1,330", "Acme H1"),
        ("/v1/contracts", "/v1/undo", "contract,grade,price,tonnes\nC1,H1,330,200", "C1"),
    ],
)
def test_prices_bids_and_contracts_reach_the_plan_and_can_be_undone(site, account, path, undo, file, name):
    assert upload(site, account, file, path)["upload_id"]
    site.wait_for("/v1/plan", account, lambda data: data["plan"]["uplift"] != "2000.00")
    assert changes(upload(site, account, file, path))["unchanged"] == [name]
    assert upload(site, account, None, undo)["restored"] == [name]
    site.wait_for_uplift(account, "2000.00")


def test_a_sale_that_a_contracts_file_shows_as_delivered_counts_once(site, account):
    file = "contract,grade,price,tonnes,delivered\nC1,H2,330,60,{}".format
    upload(site, account, file(0), "/v1/contracts")
    sale = {"request_id": "p1", "tonnes": "45", "grade": "H2", "outlet": "C1"}
    assert site.post("/v1/parcels", account, json=sale).is_success
    site.wait_for("/v1/plan", account, lambda data: data["plan"].get("parcels"))
    assert changes(upload(site, account, file(45), "/v1/contracts")) == {"unchanged": ["C1"]}
    assert changes(upload(site, account, file(50), "/v1/contracts")) == {"corrected": ["C1"]}


def test_a_link_can_neither_change_contracts_nor_undo_them(site, account):
    file, link = "contract,grade,price,tonnes\nC1,H1,330,200", token("link", account)
    assert site.post("/v1/contracts", account, content=file, by=link).status_code == 403
    assert site.post("/v1/contracts", account, content=file, by=token("grower", account)).status_code == 202
    assert site.post("/v1/undo", account, by=link).status_code == 403


def test_send_gives_the_same_loads_and_notices_as_an_upload(site, service, account, tmp_path):
    file = export(("A", 100), ("B", 50, "Sold"), ("C", 40, "To be sold"), ("D", 9, "", "Oats"))
    (path := tmp_path / "export.csv").write_text(file)
    notices = upload(site, account, file, name=str(path), dry_run=True)["notices"]
    sent = service.run("send", "loads", str(path), "--market", account.market, "--grower", account.grower)
    assert sent.err.splitlines() == notices
    assert "1 corrected: C\n  1 removed: B\n  1 unchanged" in sent.out
    assert changes(upload(site, account, file, dry_run=True)) == {"unchanged": ["A", "C"]}
    site.wait_for_uplift(account, "800.00")
    assert "2 now as before the upload" in service.run(*sent.out.split("back: wheatblend ")[1].split()).out
    site.wait_for_uplift(account, "2000.00")


def test_a_record_of_format_1_can_still_be_undone():
    record = UploadRecord.model_validate_json((Path(__file__).parent / "upload-1.json").read_text())
    removal, delivery = draft_undoing(Kind(record.kind), Account("ash", "port"), record.facts)
    assert (removal.data.load_ids, removal.unsold, delivery.data.loads[0].tonnes) == (("D",), True, 50)
