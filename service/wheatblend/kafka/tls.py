"""Whom a connection to Kafka trusts, and how it proves who it is."""

import ssl
from pathlib import Path

from wheatblend.settings.kafka import KafkaSettings
from wheatblend_schemas.errors import InputError


def tls_context(settings: KafkaSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.kafka_ca_file)
        if settings.kafka_ca_file:
            trust_authority(context, settings.kafka_ca_file)
        if settings.kafka_cert_file:
            context.load_cert_chain(settings.kafka_cert_file, settings.kafka_key_file, password="")
    except ssl.SSLError as error:
        raise InputError(
            "WHEATBLEND_KAFKA_CA_FILE, _CERT_FILE and _KEY_FILE must be PEM files, "
            f"and the key must have no passphrase: {error}"
        ) from None
    return context


def trust_authority(context: ssl.SSLContext, file: Path) -> None:
    """Trust the operator's own authority as other Kafka clients do, on every version of Python.

    From 3.13, Python's default refuses an authority that lacks extensions such as keyUsage, as those made
    with a plain `openssl req -x509` do. Signatures, dates and the host name are checked all the same.
    """
    context.load_verify_locations(file)
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
