"""`wheatblend token`: issue and revoke the tokens and links that the HTTP API and the pages ask for."""

import sys
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from wheatblend.cli.terminal import say, show
from wheatblend_schemas.errors import InputError

if TYPE_CHECKING:
    from wheatblend.access.tokens import Role
    from wheatblend_schemas.events.envelope import Account

token = Typer(
    no_args_is_help=True, help="Issue a token or a link, signed with WHEATBLEND_HTTP_SECRET, or revoke one."
)

_MOST_DAYS = 3660
_DAYS_HELP = "How long it lasts. Fractions work."

Grower = Annotated[str, Argument(metavar="GROWER", help="The grower's id.")]
Market = Annotated[str, Option(metavar="NAME", help="The market.")]
Days = Annotated[float, Option(help=_DAYS_HELP)]


@token.command()
def operator(days: Days = 90) -> None:
    """Print a token that opens everything."""
    _show_token("operator", None, days)


@token.command("grower")
def grower_token(grower: Grower, market: Market, days: Days = 365) -> None:
    """Print a token with which one grower may read their plan, send loads and commit lots."""
    _show_token("grower", _account(grower, market), days)


@token.command()
def link(
    grower: Grower,
    market: Market,
    days: Annotated[float | None, Option(help=_DAYS_HELP, show_default="WHEATBLEND_LINK_DAYS")] = None,
) -> None:
    """Print a link to one grower's page. It cannot commit lots."""
    from wheatblend.access.links import grower_url
    from wheatblend.settings.service import read_settings
    from wheatblend.settings.web import read_web_settings

    web, account = read_web_settings(), _account(grower, market)
    if days is not None:
        web = web.model_copy(update={"link_days": _checked(days)})
    show(grower_url(f"http://127.0.0.1:{read_settings().http_port}", account, web))
    if not web.http_secret:
        say("WHEATBLEND_HTTP_SECRET is not set, so the link is unsigned and works only on this machine.")
    elif not web.public_url:
        say("Set WHEATBLEND_PUBLIC_URL to the address at which growers reach the server.")


@token.command()
def revoke(
    token: Annotated[
        str | None, Argument(metavar="[TOKEN]", help="A token or a whole link; - reads standard input.")
    ] = None,
    grower: Annotated[
        str | None, Option(metavar="ID", help="All the links given to this grower so far.")
    ] = None,
    market: Annotated[str | None, Option(metavar="NAME", help="With --grower: only in this market.")] = None,
    tokens_too: Annotated[bool, Option("--tokens-too", help="With --grower: their tokens as well.")] = False,
) -> None:
    """Revoke one token, or one grower's links, on every host at once. Needs the service's Kafka and Redis."""
    from wheatblend.access.tokens import revocations_for
    from wheatblend.cli.servers import with_registry
    from wheatblend.settings.web import read_web_settings

    given = sys.stdin.readline() if token == "-" else token
    grower, market = grower and grower.strip(), market and market.strip()
    records = revocations_for(read_web_settings(), datetime.now(UTC), given, grower, market, tokens_too)
    with_registry(lambda registry: registry.put("revoked", records))
    what = f"{grower}'s links{' and tokens' * tokens_too} in {market or 'every market'}" if grower else "it"
    show(f"Revoked {what}.")


def _show_token(role: "Role", account: "Account | None", days: float) -> None:
    from wheatblend.access.tokens import Access, issue
    from wheatblend.settings.web import read_web_settings

    if not (secret := read_web_settings().http_secret):
        raise InputError(
            "set WHEATBLEND_HTTP_SECRET to the server's secret; a server with none needs no token"
        )
    expires = datetime.now(UTC) + timedelta(days=_checked(days))
    grower, market = account or (None, None)
    show(issue(Access(role=role, grower=grower, market=market, expires=expires), secret))
    say(f"It expires on {expires:%Y-%m-%d at %H:%M} UTC.")


def _checked(days: float) -> float:
    if not 0 < days <= _MOST_DAYS:
        raise InputError(f"--days takes a number above 0 and at most {_MOST_DAYS}, not {days:g}")
    return days


def _account(grower: str, market: str) -> "Account":
    """The names as events hold them: trimmed, and not too long."""
    from wheatblend_schemas.events.envelope import AccountData

    return AccountData(grower=grower, market=market).account
