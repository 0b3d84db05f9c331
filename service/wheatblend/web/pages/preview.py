"""The preview of an upload: how the file was read, what it would change, and the choices to make."""

import json
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Annotated, NamedTuple

from fastapi import Query
from fastapi.responses import HTMLResponse

from wheatblend.planning.facts import NOTHING, value_of
from wheatblend.uploading.choices import Kind
from wheatblend.uploading.uploader import Receipt
from wheatblend.web.api.uploads import FileGrower, Site, Upload
from wheatblend.web.guard import MarketName, guarded, require_account, require_operator, require_sending_loads
from wheatblend.web.pages.figures import in_words, label, sentence
from wheatblend.web.pages.rendering import render
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.remedies import Remedy, remedies_in, worded
from wheatblend_schemas.values import Name

views = guarded("pages")

_LABELS = {
    "load_id": "Ticket",
    "bid_id": "Bid number",
    "contract_id": "Contract number",
    "replace": "Remove what the file lacks",
    "confirm": "Send it anyway",
}


class Choice(NamedTuple):
    """A list to choose from. Its value is given as a parameter when the file is read again."""

    parameter: str
    label: str
    options: dict[str, str]
    """What each is called, by its value. The first, which is empty, leaves the choice to the reader."""
    chosen: str


class PriceChange(NamedTuple):
    grade: str
    before: Decimal | None
    after: Decimal | None


@views.post("/upload")
async def upload_view(
    market: MarketName,
    upload: Upload,
    kind: Kind = Kind.LOADS,
    grower: Annotated[Name | None, Query(description="Without one, loads are those of many growers.")] = None,
    file_grower: FileGrower = None,
    site: Site = None,
    confirm: bool = False,
) -> HTMLResponse:
    """A dry run. The page sends the file to the API once this has been confirmed."""
    if grower and kind in (Kind.LOADS, Kind.CONTRACTS):
        require_account(upload.access, Account(grower, market))
    else:
        await require_operator(upload.access)
    if kind is Kind.LOADS:
        require_sending_loads(upload.access, upload.backend.web)
    upload.dry_run = True
    receipts: list[Receipt] = []
    problems: Sequence[str] = ()
    try:
        all_growers = kind is Kind.LOADS and not grower
        receipts = await upload.of(
            kind, market=market, grower=grower, file_grower=file_grower, all_growers=all_growers, site=site
        )
    except InputError as error:
        problems = error.problems
    notices = list(dict.fromkeys(notice for each in receipts for notice in each.notices))
    doubts = [doubt for each in receipts for doubt in each.to_confirm]
    left_out = [row for each in receipts for row in getattr(each.file, "left_out", ())]
    columns = getattr(receipts[0].file, "columns", ()) if receipts else ()
    headings = tuple(use.heading for use in columns)
    given = {"sheet": upload.sheet, "season": upload.season, "site": site, "grower": file_grower}
    asked = [
        *remedies_in([*problems, *doubts, *notices, *(row.reason for row in left_out)]),
        *(Remedy("column", heading, name) for name, heading in upload.columns.items()),
        *(Remedy(option, value) for option, value in given.items() if value),  # type: ignore[arg-type]
    ]
    others = [Remedy("column", use.heading, use.used_as) for use in columns if use.used_as]
    pressing = _choices(asked, headings, upload.columns, given)
    return render(
        "upload.html",
        kind=kind,
        name=upload.name,
        receipts=receipts,
        problems=problems,
        notices=notices,
        doubts=doubts,
        left_out=left_out,
        columns=columns,
        choices=pressing.values(),
        other_choices=[
            each
            for name, each in _choices(others, headings, upload.columns, given).items()
            if name not in pressing
        ],
        replace=upload.replace,
        offers_replace=upload.replace
        or any(each.differences and each.differences.not_in_file for each in receipts),
        confirm=confirm,
        has_standard=kind is Kind.GRADES and any(fact.before for each in receipts for fact in each.facts),
        price_changes=_price_changes(receipts),
        say=lambda message: _for_a_page(message, upload.name),
        label_of=_label_of,
    )


def _price_changes(receipts: Sequence[Receipt]) -> list[PriceChange]:
    def price(value: str) -> Decimal | None:
        return None if value == NOTHING else Decimal(json.loads(value)["price"])

    changes = [
        PriceChange(
            fact.name.removeprefix("price:"), price(value_of(fact.before or NOTHING)), price(fact.after)
        )
        for receipt in receipts
        for fact in receipt.facts
        if fact.name.startswith("price:")
    ]
    return [change for change in changes if change.before != change.after]


def _for_a_page(message: str, file: str) -> str:
    """Without the file's name, which the page gives once, and with each remedy worded as its control."""
    text = worded(message, _as_control)
    for remedy in remedies_in([message]):
        if "_" in (field := remedy.name.rpartition(".")[2]):
            text = text.replace(f" {field}", f" {_label_of(field).lower()}")
    return sentence(in_words(text.removeprefix(f"{file}: ").removeprefix(f"{file}, ")))


def _as_control(remedy: Remedy) -> str:
    name = _label_of(remedy.name or remedy.option)
    if remedy.is_switch:
        return f"a tick in “{name}”"
    if remedy.value is None:
        return f"the list “{name}”"
    return f"“{remedy.value or 'No column'}” in the list “{name}”"


def _label_of(name: str) -> str:
    field = name.rpartition(".")[2]
    return _LABELS.get(field) or label(field)


def _choices(
    remedies: Iterable[Remedy], headings: Sequence[str], columns: dict[str, str], given: dict[str, str | None]
) -> dict[str, Choice]:
    """By label. Remedies for one thing share a list."""
    choices: dict[str, Choice] = {}
    for remedy in remedies:
        if remedy.is_switch:
            continue
        name, values = _label_of(remedy.name or remedy.option), (*remedy.choices, remedy.value)
        if remedy.option == "column":
            options = {f"{remedy.name}={each}": each for each in (*headings, *values) if each}
            options[f"{remedy.name}="] = "No column"
            chosen = f"{remedy.name}={columns[remedy.name]}" if remedy.name in columns else ""
        else:
            options, chosen = {each: each for each in values if each}, given.get(remedy.option) or ""
        parameter = remedy.parameter
        choices.setdefault(name, Choice(parameter, name, {"": "Not chosen"}, chosen)).options.update(options)
    return choices
