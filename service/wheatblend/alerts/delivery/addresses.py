"""Keeping deliveries off private addresses.

The check is made on the address that a socket is about to connect to, after any name has been resolved,
so a name that answers differently the second time gains nothing.
"""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address

_NAT64 = IPv6Network("64:ff9b::/96")


class PrivateAddress(OSError):
    """A connection that the guard did not let begin."""

    def __init__(self, address: str) -> None:
        cause = f"{address} is not a public address; to allow it, set WHEATBLEND_ALERT_PRIVATE_NETWORKS"
        super().__init__(errno.EACCES, cause)


@dataclass(frozen=True)
class AddressGuard:
    allowed: tuple[IPv4Network | IPv6Network, ...] = ()
    """The private networks that the operator has opened."""

    def check(self, address: str) -> None:
        """Raise PrivateAddress unless this is an IP address that is public or allowed."""
        try:
            target = _unwrapped(ip_address(address))
        except ValueError:
            raise PrivateAddress(address) from None
        if not (_is_public(target) or any(target in network for network in self.allowed)):
            raise PrivateAddress(address)

    @contextmanager
    def watching(self) -> Iterator[list[PrivateAddress]]:
        """Check each connection made in this context, by whatever library. Gives those that were refused."""
        _install_hook()
        refused: list[PrivateAddress] = []
        token = _WATCH.set((self, refused))
        try:
            yield refused
        finally:
            _WATCH.reset(token)


_WATCH: ContextVar[tuple[AddressGuard, list[PrivateAddress]] | None] = ContextVar("guard", default=None)


def _unwrapped(address: IPv4Address | IPv6Address) -> IPv4Address | IPv6Address:
    """An IPv6 address that stands for an IPv4 one is judged as that."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or address


def _is_public(address: IPv4Address | IPv6Address) -> bool:
    site_local = isinstance(address, IPv6Address) and address.is_site_local
    return address.is_global and not (address.is_multicast or address.is_reserved or site_local)


@cache
def _install_hook() -> None:
    """Apprise's services use many clients, and Python's audit events are the one place that all pass."""
    sys.addaudithook(_audit)


def _audit(event: str, arguments: tuple[object, ...]) -> None:
    if event in ("socket.connect", "socket.sendto") and (watch := _WATCH.get()):
        (guard, refused), address = watch, arguments[1]
        try:
            guard.check(str(address[0] if isinstance(address, tuple) else address))
        except PrivateAddress as refusal:
            refused.append(refusal)
            raise
