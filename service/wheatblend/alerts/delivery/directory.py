"""All the destinations: those of the operator's file, and those added while the service runs."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from typing import Literal, Self

import structlog
from pydantic import AwareDatetime, ValidationError

from wheatblend.alerts.delivery.addresses import AddressGuard
from wheatblend.alerts.delivery.attempt import Undelivered
from wheatblend.alerts.delivery.channels import Channels
from wheatblend.alerts.delivery.destinations import (
    Audience,
    Destination,
    causes,
    find_problems,
    read_destinations,
)
from wheatblend.alerts.delivery.encryption import KEY_VARIABLE, Cipher
from wheatblend.registry import Registry, Values
from wheatblend.settings.alerts import AlertSettings
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.events.envelope import Account

MOST_DESTINATIONS = 50_000

log = structlog.get_logger()


class UnknownDestination(InputError):
    def __init__(self, name: str) -> None:
        super().__init__(f"there is no destination {quote(name)}")


class DestinationSummary(Audience):
    """What may be shown of a destination: all but its address and secrets."""

    kind: str
    """`webhook`, or the scheme of its Apprise URL."""
    added: AwareDatetime | None = None
    """Null for one in the operator's file."""

    @classmethod
    def of(cls, to: Destination, added: datetime | None = None) -> Self:
        return cls(**to.model_dump(include=set(Audience.model_fields)), kind=to.kind, added=added)


class ListedDestination(DestinationSummary):
    state: Literal["on", "switched off", "unreadable"]
    """`switched off` after it answered 410 Gone; `unreadable` if this host lacks the key to it."""


class StoredDestination(DestinationSummary):
    """The stored form. `encrypted` is the whole destination, and alone decides what is sent where."""

    format: Literal[1] = 1
    encrypted: str


class Directory:
    """Call `refresh` before any question. The file's destination stands if an added one has its name."""

    def __init__(self, registry: Registry, settings: AlertSettings) -> None:
        self._registry, self._guard = registry, AddressGuard(settings.private_networks)
        self._in_file = {to.name: to for to in read_destinations(settings.destinations_file, self._guard)}
        self._cipher = Cipher(settings)
        self._settings, self._changes = settings, -1
        self._stored: dict[str, StoredDestination] = {}
        self._decrypted: dict[str, Destination] = {}
        self._by_grower: defaultdict[str | None, list[DestinationSummary]] = defaultdict(list)
        self._listings: dict[str, DestinationSummary] = {}

    async def refresh(self) -> None:
        await self._registry.refresh()
        self._index()

    def _index(self) -> None:
        if self._changes == self._registry.changes:
            return
        before = self._stored
        self._changes, self._stored, self._by_grower = self._registry.changes, {}, defaultdict(list)
        for name, text in self._registry.known("destination").items():
            try:
                if text:
                    self._stored[name] = StoredDestination.model_validate_json(text)
            except ValidationError:
                log.error("destination_unreadable", destination=name)
        self._decrypted = {n: to for n, to in self._decrypted.items() if self._stored.get(n) == before[n]}
        self._listings = {
            **self._stored,
            **{name: DestinationSummary.of(to) for name, to in self._in_file.items()},
        }
        for listing in self._listings.values():
            for grower in listing.growers or [None]:
                self._by_grower[grower].append(listing)

    def __contains__(self, name: str) -> bool:
        return name in self._listings

    def of_account(self, account: Account) -> list[DestinationSummary]:
        candidates = (*self._by_grower.get(account.grower, ()), *self._by_grower.get(None, ()))
        return [listing for listing in candidates if listing.takes(account)]

    def listed(self, grower: str | None = None) -> list[ListedDestination]:
        """All, or those that get some of this grower's alerts."""
        return [
            ListedDestination(**listing.model_dump(), state=self._state(name))
            for name, listing in sorted(self._listings.items())
            if grower is None or listing.growers is None or grower in listing.growers
        ]

    def get(self, name: str) -> Destination:
        """With its secrets. Raises an InputError if there is none, or it cannot be decrypted."""
        if name in self._in_file:
            return self._in_file[name]
        if name not in self._stored:
            raise UnknownDestination(name)
        if name not in self._decrypted:
            text = self._cipher.decrypt(self._stored[name].encrypted)
            try:
                self._decrypted[name] = Destination.model_validate_json(text)
            except ValidationError as error:  # This host may lack Apprise, for one.
                raise InputError(*causes(error)) from None
        return self._decrypted[name]

    def is_current(self, to: Destination) -> bool:
        """False if it has been replaced or removed since `get` gave it."""
        return to is (self._in_file.get(to.name) or self._decrypted.get(to.name))

    def was_removed(self, name: str) -> bool:
        return name not in self._listings and self._registry.known("destination").get(name, "") is None

    def is_switched_off(self, to: Destination) -> bool:
        """Only for the address that answered 410, so a new one is tried."""
        return self._registry.known("switched-off").get(to.name) == to.fingerprint

    async def switch_off(self, to: Destination) -> None:
        await self._registry.put("switched-off", {to.name: to.fingerprint}, must_last=False)

    async def _switch_on(self, names: Collection[str]) -> None:
        if off := [name for name in names if self._registry.known("switched-off").get(name)]:
            await self._registry.put("switched-off", dict.fromkeys(off), must_last=False)

    async def test(self, name: str) -> str | None:
        """Send a test message, and say why if it does not arrive. If it does, switch the destination on."""
        try:
            async with Channels(self._settings) as channels:
                await channels.test(self.get(name))
        except Undelivered as failure:
            return str(failure)
        await self._switch_on([name])
        return None

    async def announce_key(self) -> None:
        """Record which key the service has, for `require_the_services_key`."""
        if self._registry.known("destinations-key").get("id") != self._cipher.key_id:
            await self._registry.put("destinations-key", {"id": self._cipher.key_id}, must_last=False)

    def require_the_services_key(self) -> None:
        """A command with another key would add destinations that the service cannot read."""
        if self._cipher.key_id and self._registry.known("destinations-key").get("id") != self._cipher.key_id:
            raise InputError(f"`serve` was not last started with the {KEY_VARIABLE} that this command has")

    async def add(self, destinations: Sequence[Destination]) -> list[str]:
        """All or, if any has a problem, none. Returns the names of those that replaced one."""
        names = [to.name for to in destinations]
        problems = find_problems(destinations, self._guard) + self._file_problems(names)
        if len(self._stored.keys() | names) > MOST_DESTINATIONS:
            problems.append(f"there would be more than {MOST_DESTINATIONS:,} destinations")
        if problems:
            raise InputError(*problems)
        replaced, now, records = [name for name in names if name in self._stored], datetime.now(UTC), {}
        for to in destinations:
            old = self._stored.get(to.name)
            listing, encrypted = (
                DestinationSummary.of(to, old.added if old else now),
                self._cipher.encrypt(to.plain_json()),
            )
            records[to.name] = StoredDestination(**dict(listing), encrypted=encrypted).model_dump_json()
        await self._put(records)
        await self._switch_on(names)
        return replaced

    async def remove(self, names: Collection[str]) -> None:
        if unknown := [name for name in names if name not in self._listings]:
            raise UnknownDestination(unknown[0])
        if problems := self._file_problems([name for name in names if name not in self._stored]):
            raise InputError(*problems)
        await self._put(dict.fromkeys(names))

    async def encrypt_again(self) -> int:
        """Under the present key, so that the old one can be dropped. Returns how many there are."""
        records = {}
        for name, stored in self._stored.items():
            encrypted = self._cipher.encrypt(self._cipher.decrypt(stored.encrypted))
            records[name] = stored.model_copy(update={"encrypted": encrypted}).model_dump_json()
        await self._put(records)
        return len(records)

    async def _put(self, records: Values) -> None:
        await self._registry.put("destination", records)
        self._index()

    def _file_problems(self, names: Collection[str]) -> list[str]:
        in_file = (name for name in names if name in self._in_file)
        return [f"destination {quote(name)} is in the destinations file; change it there" for name in in_file]

    def _state(self, name: str) -> Literal["on", "switched off", "unreadable"]:
        try:
            return "switched off" if self.is_switched_off(self.get(name)) else "on"
        except InputError:
            return "unreadable"
