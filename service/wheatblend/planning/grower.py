"""What is known of one grower in one market."""

import json
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any

from wheatblend.planning.facts import NOTHING, Entries, digest, named, value_of
from wheatblend_schemas.events.commits import LotCommitted
from wheatblend_schemas.events.growers import GrowerSettings
from wheatblend_schemas.loads import Load

_number = lru_cache(maxsize=20_000)(Decimal)


@dataclass(frozen=True)
class GrowerFacts:
    """A view of a grower's entries."""

    entries: Entries

    @property
    def has_delivered(self) -> bool:
        """Whether any load has been recorded, even one that has since been removed."""
        return any(name.startswith("load:") for name in self.entries)

    @cached_property
    def loads(self) -> tuple[Load, ...]:
        """In order of their ids."""
        return tuple(map(_trusted_load, json.loads(self._loads_text)))

    @cached_property
    def settings(self) -> GrowerSettings:
        given = named(self.entries, "setting")
        return GrowerSettings.model_validate({name: json.loads(value_of(given[name])) for name in given})

    @cached_property
    def commits(self) -> dict[str, LotCommitted]:
        """Those that have not been released, by commit id."""
        return {
            commit_id: LotCommitted.model_validate_json(value_of(entry))
            for commit_id, entry in named(self.entries, "commit").items()
            if f"release:{commit_id}" not in self.entries
        }

    @cached_property
    def digest(self) -> str:
        """Changes when anything of the grower's that a plan depends on does."""
        settings = self.settings
        held_back = sorted(set(settings.held_back or ()))
        return digest(self._loads_text, settings.max_splits or 0, settings.min_gain, held_back, *self.commits)

    @cached_property
    def _loads_text(self) -> str:
        values = map(value_of, named(self.entries, "load").values())
        return f"[{','.join(value for value in values if value != NOTHING)}]"


def _trusted_load(fields: dict[str, Any]) -> Load:
    """A recorded load was validated on its way in. Doing it again would cost as much as a quick solve."""
    results = fields["quality"]
    return Load.model_construct(
        load_id=fields["load_id"],
        tonnes=_number(fields["tonnes"]),
        grade=fields.get("grade"),
        variety_class=fields.get("variety_class"),
        highest_grade=fields.get("highest_grade"),
        quality=dict(zip(results, map(_number, results.values()), strict=True)),
        tags=fields.get("tags", {}),
    )
