"""A record's place in Kafka, which the store keeps beside the facts that it has applied."""

from typing import NamedTuple


class Position(NamedTuple):
    topic: str
    partition: int
    offset: int
