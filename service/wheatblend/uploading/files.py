"""Reading each kind of file against the market's standard, and drafting its events."""

from collections.abc import Mapping

from wheatblend.planning.facts import Entries
from wheatblend.planning.grower import GrowerFacts
from wheatblend.uploading.choices import Choices, Kind
from wheatblend.uploading.drafts import Draft, standing
from wheatblend.uploading.loads import draft_loads
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.markets import PricesChanged, StandardPublished
from wheatblend_schemas.events.outlets import BidsChanged, ContractsChanged
from wheatblend_schemas.files.loads import LoadsFile, read_loads, read_loads_by_grower
from wheatblend_schemas.files.outlets import BidsFile, ContractsFile, read_bids, read_contracts
from wheatblend_schemas.files.prices import PricesFile, read_prices
from wheatblend_schemas.files.standard.reading import StandardFile, read_standard
from wheatblend_schemas.remedies import Message, Remedy
from wheatblend_schemas.source import Source
from wheatblend_schemas.standard import Standard

File = LoadsFile | PricesFile | StandardFile | BidsFile | ContractsFile


def read_file(kind: Kind, source: Source, standard: Standard | None, choices: Choices) -> Mapping[str, File]:
    """By grower. What belongs to the whole market is under the empty name."""
    columns, season, site, grower = choices.columns, choices.season, choices.site, choices.grower
    if kind is Kind.GRADES:
        return {"": read_standard(source, attributes=choices.attributes)}
    if kind is Kind.PRICES:
        return {"": read_prices(source, standard=standard, columns=columns, season=season, site=site)}
    if kind is Kind.BIDS:
        return {"": read_bids(source, standard=standard, columns=columns, season=season, site=site)}
    if choices.all_growers:
        return read_loads_by_grower(
            source,
            standard=standard,
            columns=columns,
            season=season,
            attributes=choices.attributes,
            all_results=True,
        )
    file: File
    if kind is Kind.CONTRACTS:
        file = read_contracts(
            source,
            standard=standard,
            columns=columns,
            season=season,
            site=site,
            grower=choices.file_grower or grower,
        )
    else:
        file = read_loads(
            source,
            standard=standard,
            columns=columns,
            grower=choices.file_grower or grower,
            season=season,
            attributes=choices.attributes,
            all_results=True,
        )
        grower = grower or file.grower
    if not grower:
        raise InputError(
            Message(f"{source.name} does not say whose {kind} they are; give ", Remedy("grower"))
        )
    return {grower: file}


def draft_events(
    kind: Kind, file: File, account: Account, entries: Entries | None, replace: bool
) -> list[Draft]:
    """`entries` are the grower's or the market's, or None if the store is away."""
    others = standing(entries or {}, kind) if replace else {}
    match file:
        case LoadsFile():
            return draft_loads(file, account, entries, replace)
        case StandardFile():
            return [Draft(StandardPublished.of(account.market, file.standard))]
        case PricesFile():
            prices = {**dict.fromkeys([*others, *file.withdrawn]), **file.prices.bids}
            return [
                Draft(PricesChanged(market=account.market, prices=prices, expires=dict(file.prices.expires)))
            ]
        case BidsFile():
            withdrawn = {*others, *file.withdrawn} - {bid.bid_id for bid in file.bids}
            return [
                Draft(BidsChanged(market=account.market, bids=file.bids, withdrawn=tuple(sorted(withdrawn))))
            ]
        case ContractsFile():
            contracts = file.before_sales(GrowerFacts(entries or {}).sold_to)
            cancelled = {*others, *file.cancelled} - {each.contract_id for each in contracts}
            return [
                Draft(
                    ContractsChanged(
                        **account._asdict(), contracts=contracts, cancelled=tuple(sorted(cancelled))
                    )
                )
            ]
