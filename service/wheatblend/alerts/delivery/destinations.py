"""Where alerts go, and the operator's file of destinations."""

import binascii
import json
import re
import tomllib
from base64 import b64decode
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, SecretStr, ValidationError, model_validator
from yarl import URL

from wheatblend.alerts.delivery.addresses import AddressGuard, PrivateAddress
from wheatblend.alerts.delivery.messaging import provider_of
from wheatblend.planning.facts import digest
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.values import Name, Record

_LEAST_SECRET_BYTES = 24


def _is_a_web_address(url: SecretStr) -> SecretStr:
    with suppress(ValueError):
        parsed = URL(url.get_secret_value())
        if parsed.scheme in ("http", "https") and parsed.host:
            return url
    raise ValueError("should be a URL that starts with https:// or http://")


def _is_for_apprise(url: SecretStr) -> SecretStr:
    provider_of(url.get_secret_value())
    return url


def _is_a_signing_secret(secret: SecretStr) -> SecretStr:
    with suppress(binascii.Error, ValueError):
        key = secret.get_secret_value().removeprefix("whsec_").rstrip("=")
        if len(b64decode(key + "=" * (-len(key) % 4), validate=True)) >= _LEAST_SECRET_BYTES:
            return secret
    raise ValueError(f"should be whsec_ and then at least {_LEAST_SECRET_BYTES} random bytes in base64")


_Url = Annotated[SecretStr, Field(max_length=4000)]
_Secret = Annotated[_Url, AfterValidator(_is_a_signing_secret)]


class Audience(Record):
    """A destination's name, and whose alerts it gets."""

    name: str = Field(pattern=r"^[A-Za-z0-9._-]{1,100}$")
    growers: Annotated[frozenset[Name], Field(min_length=1)] | None = None
    """Null is every grower."""
    markets: Annotated[frozenset[Name], Field(min_length=1)] | None = None
    link: bool = True
    """False leaves the link to the grower's page out: it lengthens an SMS, and may be a credential."""

    def takes(self, account: Account) -> bool:
        return (self.growers is None or account.grower in self.growers) and (
            self.markets is None or account.market in self.markets
        )


class Destination(Audience):
    """An unknown field is refused, as a misspelt `growers` would send everyone's alerts there."""

    model_config = ConfigDict(extra="forbid")

    webhook: Annotated[_Url, AfterValidator(_is_a_web_address)] | None = None
    secret: _Secret | None = None
    old_secret: _Secret | None = None
    """Signs too, while the receiver changes over."""
    apprise: Annotated[_Url, AfterValidator(_is_for_apprise)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _named_by_default(cls, given: Any) -> Any:
        """By its growers, markets and kind, so that adding it again with a new address replaces it."""
        if not isinstance(given, dict) or given.get("name") is not None:
            return given
        growers, markets = (given.get(field) for field in ("growers", "markets"))
        first = str(growers[0]).strip() if isinstance(growers, list) and growers else "all"
        label = f"{first[:40]}-{_kind(str(given.get('apprise') or ''))[:20]}"
        code = digest(label, json.dumps([growers or None, markets or None], default=str))[:8]
        return {**given, "name": f"{re.sub(r'[^A-Za-z0-9._-]', '_', label)}-{code}"}

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if (self.webhook is None) == (self.apprise is None):
            raise ValueError("give either webhook or apprise")
        if (self.webhook is None) != (self.secret is None):
            raise ValueError("a webhook needs a secret, and only a webhook takes one")
        return self

    def plain_json(self) -> str:
        """With its secrets, which every other form of it masks."""
        secrets = {name: value.get_secret_value() for name, value in self if isinstance(value, SecretStr)}
        return json.dumps(self.model_dump(mode="json") | secrets)

    @property
    def url(self) -> str:
        address = self.webhook or self.apprise
        assert address
        return address.get_secret_value()

    @property
    def kind(self) -> str:
        return _kind(self.url if self.apprise else "")

    @property
    def fingerprint(self) -> str:
        """Changes with the address, and does not give it away."""
        return digest(self.url, self.secret and self.secret.get_secret_value())

    @cached_property
    def host(self) -> str:
        """A thousand growers may have one mail server."""
        return provider_of(self.url) if self.apprise else str(URL(self.url).origin())

    @cached_property
    def endpoint(self) -> str:
        """Destinations that differ only in their query are one receiver, and share its pauses."""
        return digest(self.host, "" if self.apprise else URL(self.url).path)


def _kind(apprise_url: str) -> str:
    return apprise_url.partition("://")[0].lower() or "webhook"


class _File(Record):
    model_config = ConfigDict(extra="forbid")

    format: Literal[1] = 1
    destination: tuple[Destination, ...] = ()


def read_destinations(path: Path | None, guard: AddressGuard) -> tuple[Destination, ...]:
    """Raises an InputError with every problem of the file, and none of its secrets."""
    if path is None:
        return ()
    try:
        destinations = _File.model_validate(tomllib.loads(path.read_text("utf-8-sig"))).destination
        problems = find_problems(destinations, guard)
    except ValidationError as error:
        problems = causes(error)
    except UnicodeError:
        problems = ["is not text in UTF-8"]
    except tomllib.TOMLDecodeError as error:
        problems = [f"is not TOML: {error}"]
    if problems:
        raise InputError(*(f"{path}: {problem}" for problem in problems))
    return destinations


def causes(error: ValidationError) -> list[str]:
    """What is wrong with a destination, without the values, which may be secret."""
    return [_problem(fault["loc"], fault["type"], fault["msg"]) for fault in error.errors()]


def _problem(place: tuple[int | str, ...], kind: str, message: str) -> str:
    cause = "no such field; is it misspelt?" if kind == "extra_forbidden" else message
    steps = " ".join(str(step + 1 if isinstance(step, int) else step) for step in place)
    return f"{steps}: {cause.removeprefix('Value error, ')}".removeprefix(": ")


def find_problems(destinations: Sequence[Destination], guard: AddressGuard) -> list[str]:
    names = Counter(destination.name for destination in destinations)
    problems = [f"{count} destinations are named {quote(name)}" for name, count in names.items() if count > 1]
    for destination in destinations:
        host = destination.webhook and URL(destination.webhook.get_secret_value()).host
        try:
            guard.check(str(ip_address(host or "")))
        except PrivateAddress as refusal:
            problems.append(f"destination {quote(destination.name)}: {refusal.strerror}")
        except ValueError:
            continue  # A name's addresses can change, so they are checked at each connection.
    return problems
