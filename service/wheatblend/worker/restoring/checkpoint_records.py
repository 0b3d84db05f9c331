"""The records of the checkpoints topic.

| key | holds |
|---|---|
| `facts:DIGEST.N:SUBJECT` | Part N of a subject's entries |
| `plan:VERSION:SUBJECT` | A grower's last plan |
| `past:VERSION:SUBJECT` | The summaries and offers since the grower's previous `past` record |
| `mark` | The offsets of the other topics that all those records cover |

A subject's key names its content, so no record is ever overwritten. It is deleted, by a tombstone, only
after the broker has confirmed its successor. So a worker that was paused, and wakes to write old records,
can add to the topic but take nothing from it, and writers need no fencing. An old mark only covers less.
"""

import zlib
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict

from wheatblend.planning.facts import Entries, digest
from wheatblend.store.checkpoints import FactsCopy, PlanCopy
from wheatblend.store.records import read, report_unreadable
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.values import Record

MARK_KEY = b"mark"
_PART_BYTES = 2**20
"""Before compression, so that a broker's default limit on a record is enough."""


class Mark(Record):
    format: Literal[1] = 1
    cluster: str
    offsets: dict[str, dict[int, int]]
    """By topic and partition."""
    highest_version: int


class Key(NamedTuple):
    kind: str
    content: str
    subject: Account

    def __str__(self) -> str:
        return f"{self.kind}:{self.content}:{self.subject.key}"

    @classmethod
    def parse(cls, text: str) -> Self:
        kind, _, rest = text.partition(":")
        content, _, subject = rest.partition(":")
        return cls(kind, content, Account.from_key(subject))


class Checkpoint(BaseModel):
    """A record's value, as JSON compressed with zlib. Each kind of record fills its own fields."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    format: Literal[1]
    entries: dict[str, str] = {}
    revision: str = ""
    version: int = 0
    plan: str = ""
    history: dict[int, str] = {}
    offers: dict[int, bytes] = {}

    def pack(self) -> bytes:
        return zlib.compress(self.model_dump_json(exclude_defaults=True).encode())

    @classmethod
    def unpack(cls, value: bytes) -> Self | None:
        """None, counted and logged, if it cannot be read."""
        try:
            return read(cls, zlib.decompress(value))
        except zlib.error as error:
            report_unreadable(cls.__name__, str(error))
            return None


def facts_records(subject: Account, copy: FactsCopy) -> Mapping[str, Checkpoint]:
    parts = list(_parts(copy.entries))
    revision = copy.revision if len(parts) == 1 else ""
    # The digest is of the whole, which only grows, so that a key that has been deleted never comes back.
    whole = digest(*(text for part in parts for pair in part.items() for text in pair))
    return {
        str(Key("facts", f"{whole}.{number}", subject)): Checkpoint(format=1, entries=part, revision=revision)
        for number, part in enumerate(parts)
    }


def plan_records(account: Account, copy: PlanCopy) -> Mapping[str, Checkpoint]:
    past = Checkpoint(format=1, history=dict(copy.history), offers=dict(copy.offers))
    return {
        str(Key("past", str(copy.version), account)): past,
        str(Key("plan", str(copy.version), account)): Checkpoint(
            format=1, version=copy.version, plan=copy.plan
        ),
    }


def _parts(entries: Entries) -> Iterator[dict[str, str]]:
    part: dict[str, str] = {}
    size = 0
    for name, entry in sorted(entries.items()):
        if part and size + len(entry) > _PART_BYTES:
            yield part
            part, size = {}, 0
        part[name] = entry
        size += len(name) + len(entry)
    if part:
        yield part
