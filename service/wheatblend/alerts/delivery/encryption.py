"""Encrypting destinations, whose addresses hold passwords, before they go to Kafka or Redis."""

from base64 import urlsafe_b64encode

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from pydantic import SecretStr

from wheatblend.settings.alerts import AlertSettings
from wheatblend_schemas.errors import InputError

KEY_VARIABLE = AlertSettings.variable("destinations_key")


class Cipher:
    """Encrypts with the operator's key, and decrypts with that or the old one."""

    def __init__(self, settings: AlertSettings) -> None:
        key, old = settings.destinations_key, settings.destinations_old_key
        self._keys = MultiFernet([_fernet(each) for each in (key, old) if each]) if key else None
        self.key_id = _derived(key, b"wheatblend key id")[:8].hex() if key else None
        """Tells one key from another, and gives neither away."""

    def encrypt(self, text: str) -> str:
        return self._required().encrypt(text.encode()).decode()

    def decrypt(self, encrypted: str) -> str:
        try:
            return self._required().decrypt(encrypted).decode()
        except InvalidToken:
            raise InputError(f"a destination was encrypted with another key than {KEY_VARIABLE}") from None

    def _required(self) -> MultiFernet:
        if self._keys is None:
            raise InputError(
                f"set {KEY_VARIABLE}, which encrypts destinations, to one value for `serve` and for "
                "commands; `openssl rand -hex 32` makes one"
            )
        return self._keys


def _fernet(secret: SecretStr) -> Fernet:
    return Fernet(urlsafe_b64encode(_derived(secret, b"wheatblend destinations")))


def _derived(secret: SecretStr, purpose: bytes) -> bytes:
    return HKDF(SHA256(), 32, None, purpose).derive(
        secret.get_secret_value().encode(errors="surrogateescape")
    )
