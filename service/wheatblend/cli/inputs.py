"""From the files that a command names to the problem that they describe."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from wheatblend.cli.options import parse_columns, parse_split_limit
from wheatblend.cli.plan_files import why_another_growers
from wheatblend.cli.terminal import say
from wheatblend.library.checking import with_earlier_sales
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.attributes import AttributeTable, attribute_table
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.files.loads import LoadsFile, read_loads, read_loads_by_grower
from wheatblend_schemas.files.outlets import ContractsFile, read_bids, read_contracts, strange_sites
from wheatblend_schemas.files.plans.reading import (
    StatedPlan,
    read_plan_and_outlets,
    read_stated_plan,
    read_valued_plan,
)
from wheatblend_schemas.files.plans.writing import form_of
from wheatblend_schemas.files.prices import PricesFile, read_prices
from wheatblend_schemas.files.standard import example_standard, read_standard
from wheatblend_schemas.files.tables.groups import identity
from wheatblend_schemas.files.tables.layout import columns_for
from wheatblend_schemas.files.tables.table import listed
from wheatblend_schemas.loads import Load
from wheatblend_schemas.outlets import Bid, Contract
from wheatblend_schemas.plans import CommittedLot, Parcel, Plan, Proposal
from wheatblend_schemas.source import Source
from wheatblend_schemas.standard import Prices, Standard


@dataclass(frozen=True)
class Inputs:
    """What the files held. The problem includes the committed lots of the plan, if one was named."""

    problem: Problem
    proposal: Proposal | None
    valued: Plan | None
    """The plan with the figures that it was written with, if they still fit its lots."""
    stated: StatedPlan | None
    season: str | None
    """The loads', if it is known."""


@dataclass(frozen=True, kw_only=True)
class Files:
    """The arguments that `plan`, `check` and `what-if` share."""

    loads: Path
    grades: Path | None
    prices: Path | None
    plan: Path | None
    max_splits: str
    hold: Sequence[str] | None
    columns: Sequence[str] | None
    grower: str | None
    season: str | None
    attributes: Path | None
    bids: Path | None
    contracts: Path | None
    site: str | None

    def read(self, *, needs_prices: bool = True) -> Inputs:
        """Read them all and print their notices, or raise one InputError for all of their faults."""
        (inputs,) = self._read(needs_prices, all_growers=False).values()
        return inputs

    def read_all_growers(self) -> dict[str, Inputs]:
        """As `read`, for each grower in the file of loads."""
        for flag in ("grower", "hold", "contracts", "plan"):
            if getattr(self, flag):
                raise InputError(f"--{flag.replace('plan', 'previous')} is for one grower, not --all-growers")
        return self._read(needs_prices=True, all_growers=True)

    def read_price_list(self, path: Path, standard: Standard | None, season: str | None) -> PricesFile:
        columns = self._columns("prices")
        found = read_prices(
            Source.open(path), standard=standard, columns=columns, season=season, site=self.site
        )
        _notify(found.notices)
        return found

    def _read(self, needs_prices: bool, all_growers: bool) -> dict[str, Inputs]:
        limit, known = parse_split_limit(self.max_splits), attribute_table(self.attributes)
        faults: list[str] = []
        standard = prices = contracts = proposal = valued = stated = None
        found: dict[str, LoadsFile] = {}
        outlets: list[Bid | Contract] = []
        counted_on: list[str] = []
        with _gathering(faults):
            standard = self._read_standard(known)
        with _gathering(faults):
            found = self._read_loads(standard, known, all_growers)
        season = self.season or _only(identity(each.season) for each in found.values() if each.season)
        with _gathering(faults):
            prices = self._read_prices(standard, season, needs_prices)
        with _gathering(faults):
            outlets += self._read_bids(standard, season)
        with _gathering(faults):
            contracts = self._read_contracts(
                standard, season, self.grower or _only(each.grower for each in found.values())
            )
        with _gathering(faults):
            if self.plan:
                source = Source.open(self.plan)
                proposal, counted_on = read_plan_and_outlets(source)
                valued, stated = read_valued_plan(source), read_stated_plan(source)
        if faults or standard is None or prices is None:
            raise InputError(*dict.fromkeys(faults))
        outlets += _before_sales(contracts, proposal) if contracts else ()
        _notify(strange_sites(outlets, [load for file in found.values() for load in file.loads]))
        if len(found) > 1 and any(each.tonnes is not None for each in outlets):
            _notify(["each grower is planned as if no other sold to a bid that has a limit"])
        if needs_prices and (missing := _not_among(counted_on, outlets)):
            say(
                f"warning: {self.plan} plans to sell to {listed(missing)}, which this plan leaves out; "
                "give --bids and --contracts with all that still stand"
            )
        inputs = {}
        for grower, file in found.items():
            problem = Problem(
                file.loads,
                standard,
                prices,
                limit,
                held_back=self._held(file.loads),
                outlets=outlets,
                sold_tonnes=file.sold_tonnes,
            )
            if proposal and (warning := why_another_growers(problem, proposal)):
                say(f"warning: {self.plan} {warning}")
            problem = with_earlier_sales(problem, proposal) if proposal else problem
            inputs[grower] = Inputs(problem, proposal, valued, stated, season)
        return inputs

    def check_output(self, output: Path | None) -> None:
        """Refuse, before any time is spent, to write a plan where it cannot go or over an input."""
        if output is None:
            return
        form_of(output)
        if not output.parent.is_dir():
            raise InputError(f"{output}: there is no folder {output.parent}")
        for path in filter(None, (self.loads, self.grades, self.prices, self.bids, self.contracts)):
            book = Path(str(path).rpartition("#")[0])
            if output.exists() and any(each.is_file() and each.samefile(output) for each in (path, book)):
                raise InputError(f"{output}: the plan would overwrite this input; give --output another name")

    def _columns(self, kind: str) -> dict[str, str]:
        return columns_for(kind, parse_columns(self.columns))

    def _read_standard(self, known: AttributeTable) -> Standard:
        if self.grades is None:
            _notify(["using the example standard, which is not official; see `wheatblend standard --help`"])
            return example_standard()
        graded = read_standard(Source.open(self.grades), attributes=known)
        _notify(graded.notices)
        return graded.standard

    def _read_loads(
        self, standard: Standard | None, known: AttributeTable, all_growers: bool
    ) -> dict[str, LoadsFile]:
        source, columns = Source.open(self.loads), self._columns("loads")
        if all_growers:
            found = read_loads_by_grower(
                source, standard=standard, columns=columns, season=self.season, attributes=known
            )
        else:
            found = {
                "": read_loads(
                    source,
                    standard=standard,
                    columns=columns,
                    grower=self.grower,
                    season=self.season,
                    attributes=known,
                )
            }
        _notify(list(dict.fromkeys(notice for file in found.values() for notice in file.notices)))
        return found

    def _read_bids(self, standard: Standard | None, season: str | None) -> Sequence[Bid]:
        if self.bids is None:
            return ()
        source, columns = Source.open(self.bids), self._columns("bids")
        found = read_bids(source, standard=standard, columns=columns, season=season, site=self.site)
        _notify(found.notices)
        return found.bids

    def _read_contracts(
        self, standard: Standard | None, season: str | None, grower: str | None
    ) -> ContractsFile | None:
        if self.contracts is None:
            return None
        source, columns = Source.open(self.contracts), self._columns("contracts")
        found = read_contracts(
            source, standard=standard, columns=columns, season=season, site=self.site, grower=grower
        )
        _notify(found.notices)
        return found

    def _read_prices(self, standard: Standard | None, season: str | None, needed: bool) -> Prices | None:
        if self.prices:
            return self.read_price_list(self.prices, standard, season).prices
        if needed:
            raise InputError("no prices: give --prices a table with the columns grade and price")
        # The verifier asks only that a grade has a bid. Falling prices keep the best grade the best-priced.
        grades = reversed(standard.grades) if standard else ()
        return Prices(bids={grade.name: Decimal(rank) for rank, grade in enumerate(grades, start=1)})

    def _held(self, loads: Sequence[Load]) -> list[str]:
        ids = {load.load_id for load in loads}
        held = [
            each.strip() for text in self.hold or () for each in ([text] if text in ids else text.split(","))
        ]
        if unknown := [each for each in held if each not in ids]:
            raise InputError(
                *(f"--hold: {self.loads} has no load {quote(each)} to blend" for each in unknown)
            )
        return held


def _before_sales(file: ContractsFile, plan: Proposal | None) -> Sequence[Contract]:
    sold: defaultdict[str | None, Decimal] = defaultdict(Decimal)
    sales: list[CommittedLot | Parcel] = [*plan.committed, *plan.parcels] if plan else []
    for sale in sales:
        sold[sale.outlet] += sum(part.tonnes for part in sale.parts)
    if both := [name for name in file.delivered if sold[name]]:
        _notify([f"the tonnes shown as delivered are taken to include the plan's sales to {listed(both)}"])
    return file.before_sales(sold.__getitem__)


def _not_among(names: Sequence[str], outlets: Sequence[Bid | Contract]) -> list[str]:
    given = {each.bid_id if isinstance(each, Bid) else each.contract_id for each in outlets}
    return [name for name in names if name not in given]


def _only(names: Iterable[str | None]) -> str | None:
    different = set(names)
    return different.pop() if len(different) == 1 else None


def _notify(notices: Sequence[str]) -> None:
    for notice in notices:
        say(f"note: {notice}")


@contextmanager
def _gathering(faults: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        faults += error.problems
