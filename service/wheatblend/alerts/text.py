"""An alert's words: what moved, what to do and what it is worth, in one SMS."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import product

from wheatblend_optimizer.rules.wording import Fault
from wheatblend_schemas.events.plans import AlertRaised, PlanPublished
from wheatblend_schemas.plans import Blend
from wheatblend_schemas.sales import ContractFill
from wheatblend_schemas.wording import counted, money

SMS_LENGTH = 160
_TWO_PLACES = frozenset("^{}\\[]~|€")
"""The SMS alphabet spends two of its places on each of these."""
_LONGEST_NAME = 20
_MOST_NAMED = 3


@dataclass(frozen=True)
class AlertWording:
    """The words for each reason to alert."""

    plan: PlanPublished
    lots: Sequence[Blend]
    gain: Decimal
    contracts: Sequence[ContractFill] = ()
    """Those with news. The first is named in every message, whatever else is cut."""

    def first(self) -> str:
        news = [f"a plan for your {counted(self.plan.load_count, 'load')}"]
        return self._fit(news, self._actions("Blend"), f"Worth {self._gain} over not blending.")

    def better(self, told: AlertRaised, before: Sequence[Blend]) -> str:
        verb = f"Move {counted(_loads_moved(before, self.lots), 'load')} to blend"
        actions = self._actions(verb) if self.lots else ["Undo the lots, and sell as delivered."]
        causes = list(_causes(self.plan, told, [*before, *self.lots]))[:_MOST_NAMED]
        news = [", ".join(causes[:count]) for count in range(len(causes), 0, -1)]
        return self._fit(news or ["a better blend was found"], actions, f"Worth {self._gain} more.")

    def invalid(self, fault: Fault) -> str:
        return self._replacement(_no_longer_valid(fault))

    def suspended(self, fault: Fault) -> str:
        return _fit(self.plan, _no_longer_valid(fault), ["Do not act on it."], "A new plan will follow.")

    def resumed(self) -> str:
        return self._replacement(["planning has resumed"])

    def contract(self) -> str:
        fill = self.contracts[0]
        news = f"contract {_cut(fill.contract_id)} " + (
            "cannot be filled" if fill.short else "can now be filled"
        )
        cost = f"The {_tonnes(fill.short)} shortfall costs {_money(self.plan, fill.washout)}."
        actions = self._actions("Blend") if self.lots else ["Sell as delivered."]
        return _fit(self.plan, [news], actions, (cost if fill.short else "") + self._more_contracts)

    @property
    def _gain(self) -> str:
        return _money(self.plan, self.gain)

    @property
    def _more_contracts(self) -> str:
        more = sum(bool(fill.short) for fill in self.contracts[1:])
        return f" {more} more short." if more else ""

    def _replacement(self, news: Sequence[str]) -> str:
        if not self.lots:
            return self._fit(news, ["No blend pays now;"], "sell as delivered.")
        return self._fit(news, self._actions("Now blend"), f"Worth {self._gain}.")

    def _actions(self, verb: str) -> list[str]:
        """From the fullest to the shortest."""
        blending = _blending(verb, self.lots)
        return [f"{blending[0]} {sales}", *blending] if (sales := _sales(self.plan)) else blending

    def _fit(self, news: Sequence[str], actions: Sequence[str], worth: str) -> str:
        if self.contracts:
            fill = self.contracts[0]
            state = f"{_tonnes(fill.short)} short" if fill.short else "filled"
            worth += f" Contract {_cut(fill.contract_id, 14)} {state}.{self._more_contracts}"
        return _fit(self.plan, news, actions, worth)


def one_line(words: str) -> str:
    """No name can start a line of an email's header, or steer a terminal."""
    return " ".join("".join(char if char.isprintable() else " " for char in words).split())


def _no_longer_valid(fault: Fault) -> list[str]:
    cause = one_line(fault.cause)
    return [f"last plan no longer valid ({cause})", f"last plan no longer valid ({_cut(cause, 32)})"]


def _causes(plan: PlanPublished, told: AlertRaised, lots: Sequence[Blend]) -> Iterator[str]:
    """A change in the loads, then the largest moves in the prices that these lots depend on."""
    if arrived := plan.load_count - told.load_count:
        yield counted(abs(arrived), "new load" if arrived > 0 else "removed load")
    grades = sorted(
        {grade for lot in lots for part in lot.parts for grade in (lot.grade, part.from_grade or "")}
    )
    moves = {}
    for grade in filter(plan.prices.__contains__, grades):
        if grade not in told.prices:
            yield f"new bid for {_cut(grade)}"
        elif move := round(plan.prices[grade] - told.prices[grade], 2):
            moves[grade] = move
    for grade, move in sorted(moves.items(), key=lambda pair: -abs(pair[1])):
        yield f"{_cut(grade)} {'up' if move > 0 else 'down'} {f'{abs(move):,}'.removesuffix('.00')}/t"


def _blending(verb: str, lots: Sequence[Blend]) -> list[str]:
    """From the fullest to the shortest."""
    tonnes: defaultdict[str, Decimal] = defaultdict(Decimal)
    for lot in lots:
        tonnes[lot.grade] += sum(part.tonnes for part in lot.parts)
    total = f"{verb} {_tonnes(sum(tonnes.values(), Decimal(0)))} in {counted(len(lots), 'lot')}."
    if len(tonnes) > _MOST_NAMED:
        return [total]
    return [f"{verb} {', '.join(f'{_tonnes(tonnes[grade])} {_cut(grade)}' for grade in tonnes)}.", total]


def _sales(plan: PlanPublished) -> str:
    """The largest sales to buyers' bids and to contracts."""
    tonnes: defaultdict[str, Decimal] = defaultdict(Decimal)
    for sale in plan.plan.sales or ():
        if sale.outlet:
            tonnes[sale.outlet if sale.kind == "contract" else sale.buyer or sale.outlet] += sale.tonnes
    named = [
        f"{_tonnes(tonnes[name])} to {_cut(name)}" for name in sorted(tonnes, key=lambda n: -tonnes[n])[:2]
    ]
    return f"Sell {', '.join(named)}." if named else ""


def _loads_moved(before: Sequence[Blend], after: Sequence[Blend]) -> int:
    old, new = (
        Counter((part.load_id, lot.grade, part.tonnes) for lot in lots for part in lot.parts)
        for lots in (before, after)
    )
    return len({load_id for load_id, _, _ in (old - new) + (new - old)})


def _fit(plan: PlanPublished, news: Sequence[str], actions: Sequence[str], worth: str) -> str:
    """The fullest wording that fits. What to do and what it is worth are never cut."""
    name = f"{_cut(plan.grower)} at {_cut(plan.market)}"
    for action, item in product(actions, news):
        if _length(words := f"{name}: {item}. {action} {worth}".rstrip()) <= SMS_LENGTH:
            return words
    ending = f". {actions[-1]} {worth}".rstrip()
    room = SMS_LENGTH - _length(ending)
    return _cut(f"{_cut(name, room // 3)}: {news[-1]}", room) + ending


def _length(words: str) -> int:
    return len(words) + sum(char in _TWO_PLACES for char in words)


def _cut(words: str, most: int = _LONGEST_NAME) -> str:
    words = one_line(words)
    if _length(words) <= most:
        return words
    words = words[:most]
    while words and _length(words) > most - len(".."):
        words = words[:-1]
    return words.rstrip() + ".."


def _tonnes(tonnes: Decimal) -> str:
    return f"{tonnes:,.0f} t" if tonnes >= 1 else f"{tonnes:.2f} t"


def _money(plan: PlanPublished, amount: Decimal) -> str:
    return money(amount, plan.currency, "sms")
