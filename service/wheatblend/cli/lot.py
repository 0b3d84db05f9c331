"""`wheatblend lot`: committing and releasing, and waiting for the answer."""

from typing import TYPE_CHECKING, Annotated
from uuid import uuid4

from typer import Argument, Option, Typer

from wheatblend.cli.servers import SOURCE, Grower, Market, with_service
from wheatblend.cli.terminal import show
from wheatblend_schemas.errors import InputError

if TYPE_CHECKING:
    from wheatblend.settings.service import Settings
    from wheatblend_schemas.events.commits import Request

lot = Typer(help="Commit a planned lot as sold, or release a mistaken commit.", no_args_is_help=True)

RequestId = Annotated[
    str | None, Option(metavar="ID", help="To ask again after no answer: one id is decided only once.")
]
MinPrice = Annotated[
    str | None, Option(metavar="PRICE", help="Sell nothing if the bid has fallen below this.")
]
MaxPrice = Annotated[
    str | None, Option(metavar="PRICE", help="Sell nothing if the bid has risen above this.")
]
Buyer = Annotated[str | None, Option(metavar="NAME", help="Who buys it, for the list of trades.")]
_ANSWER_SECONDS = 60


@lot.command()
def commit(
    lot_id: Annotated[str, Argument(metavar="LOT_ID", help="As `watch` shows it.")],
    version: Annotated[int, Option(metavar="N", help="The version of the plan that has the lot.")],
    grower: Grower,
    market: Market,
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
        request_id=request_id or uuid4().hex,
        version=version,
        lot_id=lot_id,
        min_price=min_price,
        max_price=max_price,
        buyer=buyer,
    )
    with_service(lambda settings: _ask(settings, request))


@lot.command()
def release(
    commit_id: Annotated[str, Argument(metavar="COMMIT_ID", help="As `watch` shows it.")],
    grower: Grower,
    market: Market,
    request_id: RequestId = None,
) -> None:
    """Undo a commit, so that its tonnes can be blended again."""
    from wheatblend_schemas.events.commits import ReleaseRequested

    request = ReleaseRequested(
        grower=grower, market=market, request_id=request_id or uuid4().hex, commit_id=commit_id
    )
    with_service(lambda settings: _ask(settings, request))


async def _ask(settings: "Settings", request: "Request") -> None:
    from wheatblend.cli.report import money
    from wheatblend.kafka.requests import ask
    from wheatblend_schemas.events.commits import CommitAnswer, LotCommitted, RequestRefused
    from wheatblend_schemas.events.envelope import new_event

    answer = await ask(settings, new_event(request, source=SOURCE), _ANSWER_SECONDS)
    if isinstance(answer, RequestRefused):
        raise InputError(f"refused: {answer.reason}")
    assert isinstance(answer, CommitAnswer)
    show(
        f"{'Committed' if isinstance(answer, LotCommitted) else 'Released'} {answer.lot.tonnes:,} t of "
        f"{answer.lot.grade} at {money(answer.price, answer.currency)}: commit {answer.commit_id}."
    )
