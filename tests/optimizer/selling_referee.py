"""The second opinion with outlets. It finds the best sales by LP duality, not by a flow."""

from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np

from tests.optimizer.brute_force import Referee
from wheatblend_schemas.outlets import Contract


class SellingReferee(Referee):
    """Prices must be whole dollars. Money is in cents, since weights are in hundredths of a tonne."""

    def __init__(self, problem):
        super().__init__(problem)
        cash, stated = self.price, self.standard.unpriced_value
        self.own_price = cash if stated is None else {name: cash.get(name, stated) for name in self.grades}
        self.stacks = list(product(self.grades, ("N", "S", None)))
        floor = [int(self.own_price.get(grade, 0)) for grade, _ in self.stacks]
        self.price, self.limited, self.owed = dict(cash), [], 0
        for outlet in problem.outlets:
            is_contract = isinstance(outlet, Contract)
            if not is_contract and outlet.expires and outlet.expires <= problem.at:
                continue
            pays = [int(self._quote(outlet, *stack)) for stack in self.stacks]
            sold = sum(
                part.tonnes for each in problem.sold if each.outlet == outlet.outlet_id for part in each.parts
            )
            if outlet.tonnes is None:
                floor = list(map(max, floor, pays))
            elif (room := int(100 * (outlet.tonnes - sold))) > 0:
                first, price = next(iter(outlet.prices.items()))
                washout = (
                    int(outlet.washout_fee + max(0, int(cash.get(first, 0)) - price)) if is_contract else 0
                )
                self.limited.append((room, [each and each + washout for each in pays]))
                self.owed += room * washout
            else:
                continue
            self.price |= {grade: 0 for grade, _, _ in outlet.quotes()}
        self.duals = np.array(list(set(self._vertices(tuple(floor), 0, frozenset(range(len(self.limited)))))))
        self.value_of = cache(self._value_of)

    def _quote(self, outlet, grade, site):
        at_site = outlet.site_prices.get(site, {}).get(grade)
        return at_site or (outlet.prices.get(grade, 0) if outlet.site in (None, site) else 0)

    def _vertices(self, prices, cost, undecided):
        """Each stack's price and the cost of the outlets' room, at every corner of the dual."""
        if not undecided:
            yield (*prices, cost)
        for outlet in undecided:
            room, pays = self.limited[outlet]
            for rent in {0, *(max(0, pay - price) for pay, price in zip(pays, prices, strict=True))}:
                raised = tuple(max(price, pay - rent) for pay, price in zip(pays, prices, strict=True))
                yield from self._vertices(raised, cost + room * rent, undecided - {outlet})

    def _value_of(self, moves):
        """What the best sales bring in once these (load, grade, steps) are in lots."""
        stock = Counter()
        for name, free in self.free.items():
            stock[self.own[name], self._site(name)] += max(0, free)
        for lot in self.problem.lodged:
            for part in lot.parts:
                stock[lot.grade, self._site(part.load_id)] += int(100 * part.tonnes)
        for parcel in self.problem.parcels:
            for part in parcel.parts if parcel.lodge_id else ():
                stock[parcel.grade, self._site(part.load_id)] -= int(100 * part.tonnes)
        for name, grade, steps in moves:
            stock[self.own[name], self._site(name)] -= steps
            stock[grade, self._site(name)] += steps
        amounts = [*(int(stock[stack]) for stack in self.stacks), 1]
        return Fraction(int((self.duals @ amounts).min()) - self.owed, 100)

    def _site(self, name):
        return self.loads[name].tags.get("site")

    def _takes_part(self, name):
        has_sale = any(part.load_id == name for each in self.problem.sold for part in each.parts)
        return super()._takes_part(name) and not (self.standard.bar_part_sold and has_sale)

    def _earns(self, grade, parts):
        """Only the fee: what a lot sells for depends on the others."""
        moved = sum(steps for name, steps in parts.items() if self.own[name] != grade)
        return -Fraction(self.standard.fees.per_tonne_moved) * moved / 100

    def uplift(self, lots):
        if (fees := super().uplift(lots)) is None:
            return None
        moves = tuple((part.load_id, lot.grade, 100 * part.tonnes) for lot in lots for part in lot.parts)
        return self.value_of(moves) - self.value_of(()) + fees

    def best_uplift(self):
        names = [name for name in self.loads if self._takes_part(name)]
        plans = [([self.free[name] for name in names], 0, 0, ())]
        for grade in self.price:
            for (steps, pieces, fees), (left, before, paid, moves) in product(
                self._offers(grade, names), plans
            ):
                if min(rest := [free - taken for free, taken in zip(left, steps, strict=True)]) >= 0:
                    more = (
                        (name, grade, n)
                        for name, n in zip(names, steps, strict=True)
                        if n and self.own[name] != grade
                    )
                    plans.append((rest, before + pieces, paid + fees, (*moves, *more)))
        fee = Fraction(self.standard.fees.per_split)
        return max(
            self.value_of(moves) + paid - fee * splits
            for left, pieces, paid, moves in plans
            if (splits := pieces - left.count(0)) <= self.spare
        ) - self.value_of(())
