"""The fault that passes. Input that will never be usable raises InputError instead."""


class Unavailable(OSError):
    """Kafka or Redis cannot be used just now. Trying again later may work."""
