"""`wheatblend send` and `wheatblend undo`: a file as events, and taking them back."""

import shlex
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Argument, Option

from wheatblend.cli import options
from wheatblend.cli.servers import SOURCE, Market, with_service
from wheatblend.cli.terminal import say, show, show_table, show_wrapped
from wheatblend.uploading.choices import Choices, Kind
from wheatblend_schemas.errors import InputError

if TYPE_CHECKING:
    from wheatblend.settings.service import Settings
    from wheatblend.uploading.uploader import Receipt, Undone, Uploader

T = TypeVar("T")


def send(
    kind: Annotated[Kind, Argument(help="What the file holds.")],
    file: Annotated[Path, Argument(help="CSV, TSV or Excel; for grades, also a standard in TOML or JSON.")],
    market: Market,
    grower: Annotated[
        str | None, Option(metavar="ID", help="Whose loads or contracts they are, if the file does not say.")
    ] = None,
    all_growers: options.AllGrowers = False,
    max_splits: Annotated[
        str | None, Option(metavar="N", help="Also set the grower's split limit: a number, or 'unlimited'.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Show what would change, and send nothing.")] = False,
    replace: Annotated[
        bool, Option("--replace", help="Remove what the service has and the file lacks.")
    ] = False,
    confirm: Annotated[
        bool, Option("--confirm", help="Send loads that seem to be an old export, or another grower's.")
    ] = False,
    columns: options.Columns = None,
    season: options.Season = None,
    site: options.Site = None,
    attributes: options.Attributes = None,
) -> None:
    """Send a file of loads, prices, grades, bids or contracts to the service, and show what it changes."""
    from wheatblend_schemas.attributes import attribute_table
    from wheatblend_schemas.events.growers import GrowerConfigured
    from wheatblend_schemas.source import Source

    limit = None if max_splits is None else options.parse_split_limit(max_splits)
    if all_growers and (grower or kind is not Kind.LOADS):
        raise InputError("--all-growers is for a file of loads, and takes the place of --grower")
    if limit is not None and not grower and kind is not Kind.LOADS:
        raise InputError("--max-splits is a grower's setting; give --grower")
    source = Source.open(file)
    choices = Choices(
        market=market.strip(),
        grower=grower and grower.strip(),
        all_growers=all_growers,
        columns=options.parse_columns(columns),
        season=season,
        site=site,
        attributes=attribute_table(attributes),
        replace=replace,
        confirm=confirm,
        dry_run=dry_run,
    )

    def settings_of(owner: str) -> "list[GrowerConfigured]":
        return (
            []
            if limit is None
            else [GrowerConfigured(grower=grower or owner, market=market, max_splits=limit)]
        )

    receipts = _with_uploader(lambda uploader: uploader.upload(kind, source, choices, settings_of))
    for notice in dict.fromkeys(
        notice for each in receipts for notice in (*each.notices, *each.to_confirm * dry_run)
    ):
        say(notice)
    if dry_run and receipts:
        _show_columns(receipts[0])
    for receipt in receipts:
        show(f"{'Would send' if dry_run else 'Sent'} {_contents(receipt)} to market {market}.")
        _show_differences(receipt)
    if receipts and (upload_id := receipts[0].upload_id):
        whose = ["--grower", receipts[0].grower] if receipts[0].grower and not all_growers else []
        show(f"To take it back: {shlex.join(['wheatblend', 'undo', upload_id, '--market', market, *whose])}")


def undo(
    market: Market,
    upload: Annotated[str | None, Argument(help="From the receipt. The default is the latest.")] = None,
    grower: Annotated[
        str | None, Option(metavar="ID", help="Whose file it was, unless it was for the whole market.")
    ] = None,
) -> None:
    """Put back what a sent or uploaded file changed."""
    from wheatblend_schemas.events.envelope import Account
    from wheatblend_schemas.files.tables.table import listed

    scope = Account((grower or "").strip(), market.strip())

    async def take_back(uploader: "Uploader") -> "Undone":
        return await uploader.undo(scope, await uploader.find(scope, upload))

    undone = _with_uploader(take_back)
    show(f"Undid upload {undone.upload_id}, of {undone.file}.")
    for label, names in (
        ("now as before the upload", undone.restored),
        ("changed since, so left alone", undone.changed_since),
    ):
        if names:
            show_wrapped(f"{len(names):,} {label}: {listed(names)}")


def _with_uploader(job: Callable[["Uploader"], Awaitable[T]]) -> T:
    from redis.exceptions import RedisError

    from wheatblend.errors import Unavailable
    from wheatblend.kafka.sender import Sender
    from wheatblend.store.connection import connect
    from wheatblend.uploading.uploader import Uploader

    async def run(settings: "Settings") -> T:
        redis = connect(settings) if settings.redis_url else None
        try:
            async with Sender(settings) as sender:
                return await job(Uploader(redis, settings.topic_prefix, sender.send, SOURCE))
        except RedisError as error:
            raise Unavailable(f"Redis cannot be used: {error}") from None
        finally:
            if redis:
                await redis.aclose()

    return with_service(run)


def _contents(receipt: "Receipt") -> str:
    from wheatblend_schemas.files.loads import LoadsFile
    from wheatblend_schemas.files.outlets import BidsFile, ContractsFile
    from wheatblend_schemas.files.prices import PricesFile
    from wheatblend_schemas.wording import counted

    match file := receipt.file:
        case LoadsFile():
            return f"{counted(len(file.loads), 'load')} of {receipt.grower}"
        case ContractsFile():
            return f"{counted(len(file.contracts), 'contract')} of {receipt.grower}"
        case BidsFile():
            return counted(len(file.bids), "bid")
        case PricesFile():
            withdrawals = f" and {counted(len(file.withdrawn), 'withdrawal')}" if file.withdrawn else ""
            return counted(len(file.prices.bids), "price") + withdrawals
        case _:
            return f"a standard of {counted(len(file.standard.grades), 'grade')}"


def _show_differences(receipt: "Receipt") -> None:
    from wheatblend_schemas.files.tables.table import listed

    for label, names in receipt.differences or ():
        if names and label != "not_in_file":
            show_wrapped(f"{len(names):,} {label}" + ("" if label == "unchanged" else f": {listed(names)}"))


def _show_columns(receipt: "Receipt") -> None:
    if uses := getattr(receipt.file, "columns", ()):
        show_table(
            ("Column", "Read as", "Example"), [(use.heading, use.used_as or "-", use.example) for use in uses]
        )
