"""From the files that a command names to the problem that they describe."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from wheatblend.cli.options import parse_columns, parse_split_limit
from wheatblend.cli.terminal import say
from wheatblend.library.checking import with_earlier_sales
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.attributes import attribute_table
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.files.loads import read_loads
from wheatblend_schemas.files.plans.reading import StatedPlan, read_plan, read_stated_plan, read_valued_plan
from wheatblend_schemas.files.plans.writing import form_of
from wheatblend_schemas.files.prices import PRICES, read_prices
from wheatblend_schemas.files.standard import example_standard, read_standard
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import Plan, Proposal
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


@dataclass(frozen=True)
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

    def read(self, *, needs_prices: bool = True) -> Inputs:
        """Read them all and print their notices, or raise one InputError for all of their faults."""
        if self.bids or self.contracts:
            raise InputError("files of bids and contracts cannot be read yet")
        limit, columns = parse_split_limit(self.max_splits), parse_columns(self.columns)
        for_prices = {name: columns.pop(name) for name in PRICES.nameable or () if name in columns}
        known = attribute_table(self.attributes)
        faults: list[str] = []
        standard = loads = prices = proposal = valued = stated = None
        with _gathering(faults):
            if self.grades:
                graded = read_standard(Source.open(self.grades), attributes=known)
                standard = graded.standard
                _notify(graded.notices)
            else:
                standard = example_standard()
                _notify(
                    ["using the example standard, which is not official; see `wheatblend standard --help`"]
                )
        with _gathering(faults):
            found = read_loads(
                Source.open(self.loads),
                standard=standard,
                columns=columns,
                grower=self.grower,
                season=self.season,
                attributes=known,
            )
            loads = found.loads
            _notify(found.notices)
        with _gathering(faults):
            prices = self._read_prices(standard, for_prices, needs_prices)
        with _gathering(faults):
            if self.plan:
                source = Source.open(self.plan)
                proposal, valued = read_plan(source), read_valued_plan(source)
                stated = read_stated_plan(source)
        if faults or standard is None or loads is None or prices is None:
            raise InputError(*dict.fromkeys(faults))
        problem = Problem(loads, standard, prices, limit, held_back=self._held(loads))
        _notify(
            [
                f"the bid for {grade} expired at {end.isoformat(' ', 'minutes')}, and is not used"
                for grade, end in prices.expires.items()
                if end <= problem.at
            ]
        )
        problem = with_earlier_sales(problem, proposal) if proposal else problem
        return Inputs(problem, proposal, valued, stated)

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

    def _read_prices(self, standard: Standard | None, columns: dict[str, str], needed: bool) -> Prices | None:
        if self.prices:
            found = read_prices(Source.open(self.prices), standard=standard, columns=columns)
            _notify(found.notices)
            return found.prices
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


def _notify(notices: Sequence[str]) -> None:
    for notice in notices:
        say(f"note: {notice}")


@contextmanager
def _gathering(faults: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        faults += error.problems
