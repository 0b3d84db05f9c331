"""The fault that passes. Input that will never be usable raises InputError instead."""


class Unavailable(OSError):
    """Kafka or Redis cannot be used just now. Trying again later may work."""


class Misconfigured(Unavailable):
    """A server refuses this client, and will until an operator changes a setting or a permission."""
