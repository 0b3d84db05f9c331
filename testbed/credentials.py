"""Throwaway certificates and passwords for servers that demand them."""

import secrets
from pathlib import Path

import trustme
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    load_pem_private_key,
)

from testbed.processes import HOST


class Credentials:
    """A new authority, a server's and a client's certificate from it, and a user with a password."""

    user = "planner"

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.password = f"secret{secrets.token_hex(8)}"
        self.authority = folder / "authority.pem"
        self.server = folder / "server.pem"
        """Key and certificate in one file."""
        self.client_certificate = folder / "client.pem"
        self.client_key = folder / "client.key"

        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.authority)
        server = authority.issue_cert(HOST, "localhost")
        self.server.write_bytes(_pkcs8(server.private_key_pem.bytes()) + server.cert_chain_pems[0].bytes())
        client = authority.issue_cert("planner.test")
        client.cert_chain_pems[0].write_to_path(self.client_certificate)
        client.private_key_pem.write_to_path(self.client_key)


def _pkcs8(key: bytes) -> bytes:
    """Kafka reads PEM keys in this form only."""
    return load_pem_private_key(key, None).private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
