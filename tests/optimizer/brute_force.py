"""A second opinion: the rules written again in fractions, and every plan of a tiny problem tried.

It reads only the problem's own fields, so it checks the pool and the verifier as well as the search.
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import product
from operator import add, le


class Referee:
    def __init__(self, problem):
        self.problem, self.standard = problem, problem.standard
        self.grades = {grade.name: grade for grade in self.standard.grades}
        self.price = {
            name: Fraction(bid)
            for name, bid in problem.prices.bids.items()
            if name not in problem.prices.expires or problem.at < problem.prices.expires[name]
        }
        self.own_price = self.price
        """The grades whose loads may take part. `price` has those that a lot may have."""
        self.loads = {load.load_id: load for load in problem.loads}
        self._rule = cache(self.standard.rule_for)
        self.own = {name: load.grade or self._grade_alone(load) for name, load in self.loads.items()}
        sold = [part for lot in (*problem.committed, *problem.lodged) for part in lot.parts]
        gone = sold + [part for each in problem.parcels if not each.lodge_id for part in each.parts]
        self.free = {
            name: int(100 * (load.tonnes - sum(part.tonnes for part in gone if part.load_id == name)))
            for name, load in self.loads.items()
        }
        """In steps of 10 kg, like every weight below."""
        sold_splits = len(sold) - sum(self.free[name] <= 0 for name in {part.load_id for part in sold})
        limit = problem.max_splits
        self.spare = float("inf") if limit == "unlimited" else max(0, limit - sold_splits)
        # Asked again for every plan that is tried.
        self._takes_part, self._may_join = cache(self._takes_part), cache(self._may_join)
        self._result, self._average = cache(self._result), cache(self._average)

    def uplift(self, lots):
        """What these lots earn, or None if they break a rule."""
        lots = [(lot.grade, {p.load_id: 100 * Fraction(p.tonnes) for p in lot.parts}) for lot in lots]
        drawn = defaultdict(list)
        for grade, parts in lots:
            if not self._is_valid(grade, parts):
                return None
            for name, steps in parts.items():
                drawn[name].append(steps)
        splits = sum(len(pieces) - (sum(pieces) == self.free[name]) for name, pieces in drawn.items())
        if splits > self.spare or any(sum(pieces) > self.free[name] for name, pieces in drawn.items()):
            return None
        for name in self.grades:
            if not self._within_cap(name, sum(sum(parts.values()) for grade, parts in lots if grade == name)):
                return None
        return sum(self._earns(*lot) for lot in lots) - splits * Fraction(self.standard.fees.per_split)

    def best_uplift(self):
        """Grade by grade, the best value for each way of having drawn on the loads."""
        names = [name for name in self.loads if self._takes_part(name)]
        free = [self.free[name] for name in names]
        best = {((0,) * len(names), 0): Fraction(0)}
        for grade in self.price:
            offers = list(self._offers(grade, names))
            for (drawn, pieces), value in list(best.items()):
                for steps, more_pieces, earns in offers:
                    total = tuple(map(add, drawn, steps))
                    if all(map(le, total, free)):
                        state = total, pieces + more_pieces
                        best[state] = max(best.get(state, value + earns), value + earns)
        fee = Fraction(self.standard.fees.per_split)
        return max(
            value - fee * splits
            for (drawn, pieces), value in best.items()
            if (splits := pieces - sum(map(le, free, drawn))) <= self.spare
        )

    def _offers(self, grade, names):
        """Every way to fill a grade. Two valid lots merge into one, unless their tags keep them apart."""
        choices = [range(self.free[name] + 1) if self.spare else (0, self.free[name]) for name in names]
        for steps in product(*choices):
            lots = defaultdict(dict)
            for name, amount in zip(names, steps, strict=True):
                if amount:
                    lots[self._tags(name)][name] = amount
            valid = all(self._is_valid(grade, parts) for parts in lots.values())
            if lots and valid and self._within_cap(grade, sum(steps)):
                yield steps, sum(map(bool, steps)), sum(self._earns(grade, parts) for parts in lots.values())

    def _earns(self, grade, parts):
        fee = Fraction(self.standard.fees.per_tonne_moved)
        moved = [(self.own[name], steps) for name, steps in parts.items() if self.own[name] != grade]
        return sum((self.price[grade] - self.price[own] - fee) * steps / 100 for own, steps in moved)

    def _within_cap(self, grade, steps):
        cap = self.grades[grade].cap_tonnes
        made = (*self.problem.committed, *self.problem.lodged)
        sold = sum(part.tonnes for lot in made if lot.grade == grade for part in lot.parts)
        return cap is None or not steps or steps <= 100 * Fraction(cap - sold)

    def _tags(self, name):
        return tuple(self.loads[name].tags.get(tag) for tag in self.standard.lots_within)

    def _is_valid(self, grade, parts):
        return (
            grade in self.price
            and all(steps > 0 and steps % 1 == 0 for steps in parts.values())
            and all(self._takes_part(name) and self._may_join(name, grade) for name in parts)
            and len({self._tags(name) for name in parts}) == 1
            and sum(parts.values()) >= 100 * self.standard.min_lot_tonnes
            and all(self._average_holds(parts, *limit) for limit in self._limits(self.grades[grade]))
        )

    def _limits(self, grade):
        for attribute, limit in grade.limits.items():
            yield from (
                (attribute, sign, at) for sign, at in ((1, limit.min), (-1, limit.max)) if at is not None
            )

    def _average_holds(self, parts, attribute, sign, limit):
        average = self._average(tuple(parts.items()), attribute, sign)
        return average is not None and sign * (average - Fraction(limit)) >= self._rule(attribute).margin

    def _average(self, parts, attribute, sign):
        results = [(self._result(name, attribute, sign), steps) for name, steps in parts]
        is_mean, weight = self._rule(attribute).blend == "mean", sum(steps for _, steps in parts)
        if any(result is None or (not is_mean and result <= 50) for result, _ in results):
            return None
        if is_mean:
            return sum(result * steps for result, steps in results) / weight
        liquefaction = sum(6000 / (result - 50) * steps for result, steps in results) / weight
        return 6000 / liquefaction + 50

    def _result(self, name, attribute, sign):
        """As a minimum (sign 1) or a maximum (sign −1) sees it."""
        if attribute in self.loads[name].quality:
            return Fraction(self.loads[name].quality[attribute])
        limit = self.grades[self.own[name]].limits.get(attribute)
        if limit is None or self._rule(attribute).untested == "stays_out":
            return None
        edges = (limit.min, limit.load_min) if sign > 0 else (limit.max, limit.load_max)
        return max((Fraction(at) for at in edges if at is not None), key=lambda at: sign * at, default=None)

    def _is_between(self, name, attribute, low, high):
        return all(
            (result := self._result(name, attribute, sign)) is not None
            and sign * (result - Fraction(at)) >= 0
            for sign, at in ((1, low), (-1, high))
            if at is not None
        )

    def _takes_part(self, name):
        deadline = self.standard.deadline
        return (
            self.free.get(name, 0) > 0
            and self.own[name] in self.own_price
            and name not in self.problem.held_back
            and (deadline is None or self.problem.at < deadline)
            and None not in self._tags(name)
            and all(self._is_between(name, key, at.min, at.max) for key, at in self.standard.entry.items())
        )

    def _may_join(self, name, grade_name):
        load, grade, order = self.loads[name], self.grades[grade_name], list(self.grades)
        too_high = load.highest_grade and order.index(grade.name) < order.index(load.highest_grade)
        return (
            (grade.name == self.own[name] or not (grade.closed or too_high))
            and (not grade.classes or load.variety_class in grade.classes)
            and all(self._is_between(name, key, at.load_min, at.load_max) for key, at in grade.limits.items())
        )

    def _grade_alone(self, load):
        def meets(grade):
            for attribute, limit in grade.limits.items():
                result = load.quality.get(attribute)
                if result is None:
                    if self._rule(attribute).untested == "stays_out":
                        return False
                elif any(at is not None and result < at for at in (limit.min, limit.load_min)) or any(
                    at is not None and result > at for at in (limit.max, limit.load_max)
                ):
                    return False
            return not grade.classes or load.variety_class in grade.classes

        met = [name for name, grade in self.grades.items() if name in self.price and meets(grade)]
        return max(met, key=self.price.get, default=None)
