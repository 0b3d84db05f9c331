"""`wheatblend lot`: selling, lodging and releasing, and waiting for the answer."""

from typing import TYPE_CHECKING, Annotated
from uuid import uuid4

from typer import Argument, Option, Typer

from wheatblend.cli.servers import SOURCE, Grower, Market, with_service
from wheatblend.cli.terminal import show, show_wrapped
from wheatblend_schemas.errors import InputError

if TYPE_CHECKING:
    from wheatblend.settings.service import Settings
    from wheatblend_schemas.events.commits import Request

lot = Typer(
    help="Sell a planned lot whole, or lodge it and sell parcels; or undo a mistake.", no_args_is_help=True
)

RequestId = Annotated[
    str | None,
    Option(
        metavar="ID",
        help="To ask again after no answer: one id is decided only once.",
        callback=lambda given: given or uuid4().hex,
    ),
]
MinPrice = Annotated[
    str | None, Option(metavar="PRICE", help="Sell nothing if the bid has fallen below this.")
]
MaxPrice = Annotated[
    str | None, Option(metavar="PRICE", help="Sell nothing if the bid has risen above this.")
]
Buyer = Annotated[str | None, Option(metavar="NAME", help="Who buys it, for the list of trades.")]
Outlet = Annotated[str | None, Option("--to", metavar="ID", help="A bid or contract. The default is cash.")]
LotId = Annotated[str, Argument(metavar="LOT_ID", help="As `watch` shows it.")]
Version = Annotated[int, Option(metavar="N", help="The version of the plan that has the lot.")]
_ANSWER_SECONDS = 60


@lot.command()
def commit(
    lot_id: LotId,
    version: Version,
    grower: Grower,
    market: Market,
    outlet: Outlet = None,
    min_price: MinPrice = None,
    max_price: MaxPrice = None,
    buyer: Buyer = None,
    request_id: RequestId = None,
) -> None:
    """Sell a lot at the live bid, if its tonnes are still free and it still meets its grade."""
    from wheatblend_schemas.events.commits import CommitRequested

    request = CommitRequested(
        grower=grower,
        market=market,
        request_id=request_id,
        version=version,
        lot_id=lot_id,
        outlet=outlet,
        min_price=min_price,
        max_price=max_price,
        buyer=buyer,
    )
    with_service(lambda settings: _ask(settings, request))


@lot.command()
def lodge(
    lot_id: LotId, version: Version, grower: Grower, market: Market, request_id: RequestId = None
) -> None:
    """Freeze a lot as made with the handler but unsold, so that `lot sell` can sell it in parcels."""
    from wheatblend_schemas.events.commits import LodgeRequested

    request = LodgeRequested(
        grower=grower, market=market, request_id=request_id, version=version, lot_id=lot_id
    )
    with_service(lambda settings: _ask(settings, request))


@lot.command()
def sell(
    tonnes: Annotated[str, Argument(metavar="TONNES", help="Any multiple of 0.01.")],
    grower: Grower,
    market: Market,
    lodged: Annotated[str | None, Option(metavar="LODGE_ID", help="Take them from this lodged lot.")] = None,
    grade: Annotated[
        str | None, Option(metavar="NAME", help="Or from unblended loads of this grade.")
    ] = None,
    at: Annotated[str | None, Option(metavar="SITE", help="Take only tonnes that are at this site.")] = None,
    outlet: Outlet = None,
    min_price: MinPrice = None,
    max_price: MaxPrice = None,
    buyer: Buyer = None,
    request_id: RequestId = None,
) -> None:
    """Sell a parcel of a lodged lot or of unblended loads, and list the tickets to nominate."""
    from wheatblend_schemas.events.commits import ParcelRequested

    if (lodged is None) == (grade is None):
        raise InputError("say where the tonnes come from: give either --lodged or --grade")
    request = ParcelRequested(
        grower=grower,
        market=market,
        request_id=request_id,
        tonnes=tonnes,
        lodge_id=lodged,
        grade=grade,
        site=at,
        outlet=outlet,
        min_price=min_price,
        max_price=max_price,
        buyer=buyer,
    )
    with_service(lambda settings: _ask(settings, request))


@lot.command()
def release(
    commit_id: Annotated[str, Argument(metavar="COMMIT_ID", help="As `watch` shows it; or a LODGE_ID.")],
    grower: Grower,
    market: Market,
    request_id: RequestId = None,
) -> None:
    """Undo a sale or a lodging, so that its tonnes are free again."""
    from wheatblend_schemas.events.commits import ReleaseRequested

    request = ReleaseRequested(grower=grower, market=market, request_id=request_id, commit_id=commit_id)
    with_service(lambda settings: _ask(settings, request))


async def _ask(settings: "Settings", request: "Request") -> None:
    from wheatblend.kafka.requests import ask
    from wheatblend_schemas.events import commits
    from wheatblend_schemas.events.envelope import new_event
    from wheatblend_schemas.wording import money

    answer = await ask(settings, new_event(request, source=SOURCE), _ANSWER_SECONDS)
    if isinstance(answer, commits.RequestRefused):
        raise InputError(f"refused: {answer.reason}")
    verbs: dict[type, str] = {
        commits.LotCommitted: "Committed",
        commits.ParcelSold: "Sold",
        commits.LotLodged: "Lodged",
    }
    verb = verbs.get(type(answer), "Released")
    if isinstance(answer, commits.LodgeAnswer):
        show(f"{verb} {answer.lot.tonnes:,} t of {answer.lot.grade}: lodged lot {answer.lodge_id}.")
        return
    assert isinstance(answer, commits.SaleAnswer)
    sold, to = answer.sold, f" to {answer.outlet}" if answer.outlet else ""
    show(
        f"{verb} {sum(part.tonnes for part in sold.parts):,} t of {sold.grade}{to} at "
        f"{money(answer.price, answer.currency)}: commit {answer.commit_id}."
    )
    if isinstance(answer, commits.ParcelSold):
        show_wrapped("Nominate", [f"{part.load_id} ({part.tonnes} t)" for part in sold.parts])
