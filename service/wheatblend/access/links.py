"""Addresses of the pages.

A token goes after the `#`, which a browser sends to no server: so it reaches no log and no Referer.
"""

from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

from wheatblend.access.tokens import Access, issue
from wheatblend.settings.web import WebSettings, read_web_settings
from wheatblend_schemas.events.envelope import Account

_DESK_LINK_LIFE = timedelta(hours=12)


def grower_url(
    base_url: str,
    account: Account,
    settings: WebSettings | None = None,
    now: datetime | None = None,
    *,
    may_sell: bool = False,
) -> str:
    """A link that opens one grower's page in one market, for `link_days` from `now`.

    With `may_sell` it holds a grower's token.
    """
    settings = settings or read_web_settings()
    base_url = settings.public_url or base_url
    if not settings.http_secret:
        return f"{base_url}/g?{urlencode(account._asdict())}"
    now = now or datetime.now(UTC)
    expires = now + timedelta(days=settings.link_days)
    access = Access(
        role="grower" if may_sell else "link", grower=account.grower, market=account.market, expires=expires
    )
    return f"{base_url}/g#{issue(access, settings.http_secret, now)}"


def market_url(base_url: str, market: str, settings: WebSettings | None = None) -> str:
    """A link to a market's page. With a secret set, it holds an operator's token."""
    settings = settings or read_web_settings()
    url = f"{settings.public_url or base_url}/desk?{urlencode({'market': market})}"
    if not settings.http_secret:
        return url
    access = Access(role="operator", expires=datetime.now(UTC) + _DESK_LINK_LIFE)
    return f"{url}#{issue(access, settings.http_secret)}"
