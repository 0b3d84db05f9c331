"""Events about a market's bids and a grower's contracts. Each bid and each contract is a dated fact."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from wheatblend_schemas.events.envelope import AccountData, Data, Topic
from wheatblend_schemas.events.leniency import Id, as_text, without_nulls
from wheatblend_schemas.outlets import MAX_OUTLETS, Bid, Contract


def _as_producers_write(rows: Any) -> Any:
    """With no null field, and ids that were sent as numbers turned into text."""
    if not isinstance(rows, list):
        return rows
    return [
        {name: as_text(value) if name.endswith("_id") else value for name, value in row.items()}
        if isinstance(row, dict)
        else row
        for row in without_nulls(rows)
    ]


def _check_ids(outlets: Sequence[Bid | Contract], ended: Sequence[str], noun: str, verb: str) -> None:
    seen: dict[str, Bid | Contract] = {}
    for outlet in outlets:
        if seen.setdefault(outlet.outlet_id, outlet) != outlet:
            raise ValueError(f"two different {noun}s have the id {outlet.outlet_id!r}")
    if both := sorted(seen.keys() & ended):
        raise ValueError(f"{noun} {both[0]!r} is both listed and {verb}")


_Ids = Annotated[tuple[Id, ...], Field(max_length=MAX_OUTLETS), BeforeValidator(lambda given: given or ())]


class BidsChanged(Data):
    """New or changed bids of a market's buyers. A known `bid_id` is replaced."""

    event_type: ClassVar[str] = "wheatblend.bids.changed.v1"
    topic: ClassVar[Topic] = Topic.PRICES

    bids: Annotated[tuple[Bid, ...], Field(max_length=MAX_OUTLETS), BeforeValidator(_as_producers_write)] = ()
    withdrawn: _Ids = ()

    @model_validator(mode="after")
    def _each_id_means_one_thing(self) -> Self:
        _check_ids(self.bids, self.withdrawn, "bid", "withdrawn")
        return self


class ContractsChanged(AccountData):
    """New or changed forward contracts of one grower. A known `contract_id` is replaced."""

    event_type: ClassVar[str] = "wheatblend.contracts.changed.v1"
    topic: ClassVar[Topic] = Topic.SETTINGS

    contracts: Annotated[
        tuple[Contract, ...], Field(max_length=MAX_OUTLETS), BeforeValidator(_as_producers_write)
    ] = ()
    cancelled: _Ids = ()

    @model_validator(mode="after")
    def _each_id_means_one_thing(self) -> Self:
        _check_ids(self.contracts, self.cancelled, "contract", "cancelled")
        return self
