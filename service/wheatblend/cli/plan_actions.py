"""What `wheatblend plan` does to the previous plan before it replans: commit, lodge and sell."""

from collections.abc import Sequence
from dataclasses import dataclass

from wheatblend.cli.terminal import say
from wheatblend.library.checking import AnyLot, check_lots
from wheatblend.library.selling import commit_lot, lodge_lot, sell_parcel
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.files.plans.labels import label_in
from wheatblend_schemas.plans import Blend, Proposal, lot_id


@dataclass(frozen=True)
class Actions:
    commit: Sequence[str]
    lodge: Sequence[str]
    sell: str | None
    source: str | None
    outlet: str | None
    site: str | None

    def check_usage(self, *, has_previous: bool, is_kept: bool) -> None:
        if (self.sell is None) != (self.source is None):
            raise InputError("--sell and --from go together, as in --sell 250 --from L1, or --from APW1")
        if self.site and not self.sell:
            raise InputError("--at says where --sell takes its tonnes, so it needs --sell")
        if self.outlet and not (self.sell or self.commit):
            raise InputError("--to names the buyer of --sell or --commit, so it needs one of them")
        for flag, lots in (("--commit", self.commit), ("--lodge", self.lodge)):
            if lots and not has_previous:
                raise InputError(f"{flag} names a lot of an earlier plan, so it needs --previous")
        flags = {"--commit": self.commit, "--lodge": self.lodge, "--sell": self.sell}
        if not is_kept and (given := next((flag for flag, value in flags.items() if value), None)):
            what = "a lodged lot" if given == "--lodge" else "a commit"
            raise InputError(f"{what} is kept only in the plan's file, so {given} needs --output or --json")

    def apply(self, problem: Problem, previous: Proposal | None) -> tuple[Problem, Proposal | None]:
        """The problem once they are done, and the previous plan without the lots that they took."""
        lots = _by_label(previous, previous.lots) if previous else []
        for name in dict.fromkeys(self.commit):
            number, lot = _take(name, lots, "--commit")
            problem = commit_lot(problem, lot, outlet=self.outlet)
            sold = problem.committed[-1]
            say(f"note: committing lot {number}, {_contents(sold)} at {sold.price}{self._to}")
        for name in dict.fromkeys(self.lodge):
            number, lot = _take(name, lots, "--lodge")
            problem = lodge_lot(problem, lot)
            say(f"note: lodging lot {number} as L{len(problem.lodged)}, {_contents(problem.lodged[-1])}")
        left = previous.model_copy(update={"lots": tuple(lot for _, lot in lots)}) if previous else None
        return self._sell(problem, left), left

    @property
    def _to(self) -> str:
        return f" to {self.outlet}" if self.outlet else ""

    def _sell(self, problem: Problem, previous: Proposal | None) -> Problem:
        if self.sell is None or self.source is None:
            return problem
        named = [
            lot.lodge_id
            for label, lot in (_by_label(previous, problem.lodged, "L") if previous else ())
            if self.source == lot.lodge_id or self.source.upper() == label
        ]
        if len(named) > 1:
            raise InputError(f"--from: two lots are {quote(self.source)}; give {' or '.join(named)}")
        lodge_id = named[0] if named else None
        problem = sell_parcel(
            problem,
            self.sell,
            lodge_id=lodge_id,
            grade=None if lodge_id else self.source,
            outlet=self.outlet,
            site=self.site,
            plan=check_lots(problem, previous).plan if previous else None,
        )
        sold = problem.parcels[-1]
        tickets = ", ".join(f"{part.load_id} ({part.tonnes} t)" for part in sold.parts)
        say(f"note: selling {_contents(sold)} at {sold.price}{self._to}; nominate {tickets}")
        return problem


def _by_label(file: Proposal, lots: Sequence[AnyLot], letter: str = "") -> list[tuple[str, AnyLot]]:
    return [(label_in(file, lot, f"{letter}{place}"), lot) for place, lot in enumerate(lots, start=1)]


def _take(name: str, lots: list[tuple[str, Blend]], flag: str) -> tuple[str, Blend]:
    for place, (number, lot) in enumerate(lots):
        if name in (number, lot_id(lot.grade, lot.parts)):
            return lots.pop(place)
    there = ", ".join(f"{number} ({lot.grade})" for number, lot in lots) or "none"
    raise InputError(f"{flag}: the previous plan has no lot {quote(name)}; its lots are {there}")


def _contents(lot: Blend) -> str:
    return f"{sum(part.tonnes for part in lot.parts)} t of {lot.grade}"
