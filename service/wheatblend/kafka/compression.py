"""The codec of what the service writes."""

import sys
from functools import partial

from aiokafka import codec
from aiokafka.record import default_records

from wheatblend.settings.kafka import KafkaSettings

_GZIP_LEVEL = 1


def compression_type(settings: KafkaSettings) -> str | None:
    """The producer's option. aiokafka has none for gzip's level, and would use the slowest."""
    module = sys.modules[default_records.DefaultRecordBatchBuilder.__module__]
    vars(module)["gzip_encode"] = partial(codec.gzip_encode, compresslevel=_GZIP_LEVEL)
    return None if settings.kafka_compression == "none" else settings.kafka_compression
