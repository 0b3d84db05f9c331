"""Between the model's arrays and the trade's lots."""

from collections.abc import Sequence

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, Indices
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.search.arrays import STEPS_PER_TONNE
from wheatblend_optimizer.search.filter import Layout
from wheatblend_optimizer.search.state.individual import staying_pairs
from wheatblend_optimizer.search.state.packed import PackedPlan, unpack
from wheatblend_optimizer.value.appraise import Worth
from wheatblend_schemas.plans import Blend, Part
from wheatblend_schemas.standard import LIQUEFACTION_FLOOR, LIQUEFACTION_SCALE
from wheatblend_schemas.values import STEP

_EASED_BY = 0.1
_PART_BYTES, _LOT_BYTES = 450, 6000
_PART_FIELDS = set(Part.model_fields)
"""Shared, or each part would hold a set as large as itself."""


def to_steps(layout: Layout, lots: Sequence[Blend]) -> Floats:
    """As much of these lots as the model can hold. They may come from other loads, prices and rules."""
    model = layout.unpriced
    steps, left = np.zeros(len(model.gain)), model.weight.tolist()
    for lot in lots:
        if (grade := layout.grades.place.get(lot.grade)) is not None:
            pairs = layout.pair_of[grade].tolist()
            for part in lot.parts:
                if (load := layout.load_index.get(part.load_id)) is not None:
                    taken = min(max(0, int(part.tonnes * STEPS_PER_TONNE)), left[load])
                    steps[pairs[load]] += taken
                    left[load] -= taken
    steps[staying_pairs(model)] += left
    return steps


class LotWriter:
    """Writes plans as lots. A part or a lot that the last plan had too is the same object, made once."""

    def __init__(self) -> None:
        self._layout: Layout | None = None
        self._whole: dict[int, Part] = {}
        self._lots: dict[tuple[int, bytes], Blend] = {}
        self._last: tuple[PackedPlan | None, list[Blend]] = None, []

    @property
    def nbytes(self) -> int:
        return _PART_BYTES * len(self._whole) + _LOT_BYTES * len(self._lots)

    def lots(self, layout: Layout, plan: PackedPlan) -> list[Blend]:
        """The open lots, in the model's order: by grade, best first."""
        if layout is not self._layout:
            if self._layout is None or not layout.only_adds_loads_to(self._layout):
                self._whole, self._lots = {}, {}
        elif self._last[0] and plan.has_lots_of(self._last[0]):
            return self._last[1]
        model, steps = layout.unpriced, unpack(layout, plan)
        pairs = np.flatnonzero(steps[: model.lot_start[-2]] > 0)
        pieces = np.column_stack((model.pair_load[pairs], steps[pairs].astype(np.int64)))
        edges = pairs.searchsorted(model.lot_start[:-1]).tolist()
        lots = {}
        for grade, start, end in zip(layout.labels.lot_grade.tolist(), edges, edges[1:], strict=False):
            if start < end:
                key = grade, pieces[start:end].tobytes()
                lots[key] = self._lots.get(key) or self._lot(layout, grade, pieces[start:end])
        self._layout, self._lots, self._last = layout, lots, (plan, list(lots.values()))
        return self._last[1]

    def _lot(self, layout: Layout, grade: int, pieces: Indices) -> Blend:
        parts = []
        are_whole = pieces[:, 1] == layout.loads.weight[pieces[:, 0]]
        for (load, steps), is_whole in zip(pieces.tolist(), are_whole.tolist(), strict=True):
            if not (is_whole and (part := self._whole.get(load))):
                stock = layout.stocks[load]
                tonnes = stock.tonnes if is_whole and stock.tonnes.same_quantum(STEP) else steps * STEP
                part = Part.model_construct(
                    _PART_FIELDS, load_id=stock.load.load_id, tonnes=tonnes, from_grade=stock.grade
                )
                if is_whole:
                    self._whole[load] = part
            parts.append(part)
        return Blend(grade=layout.grades.grades[grade].name, parts=tuple(parts))


def worth_of_limits(problem: Problem, layout: Layout, lots: Sequence[Blend], multipliers: Floats) -> Worth:
    """What easing each priced limit of these lots by a tenth of a point would earn, to first order."""
    model, labels, standard = layout.unpriced, layout.labels, problem.standard
    priced = np.flatnonzero((multipliers > 1e-6) & (labels.row_lot >= 0))
    row_lots, for_a_step = labels.row_lot[priced], multipliers[priced] / labels.row_scale[priced]
    first_loads = model.pair_load[model.lot_start[row_lots]]
    columns = (labels.lot_grade[row_lots], layout.group[first_loads], labels.row_test[priced], for_a_step)
    rows: dict[tuple[int, int], list[tuple[int, float]]] = {}
    for place, group, test, amount in zip(*(column.tolist() for column in columns), strict=True):
        rows.setdefault((place, group), []).append((test, amount))
    worth = {}
    for index, blend in enumerate(lots):
        mixture = problem.mixture(blend)
        group = int(layout.group[layout.load_index[blend.parts[0].load_id]]) if standard.lots_within else 0
        for test, amount in rows.get((layout.grades.place[blend.grade], group), ()):
            attribute, side = layout.grades.tests[test]
            eased = _EASED_BY
            if standard.rule_for(attribute).blend == "liquefaction":
                limit = getattr(mixture.grade.limits[attribute], side)
                eased *= LIQUEFACTION_SCALE / max(1.0, float(limit) - LIQUEFACTION_FLOOR) ** 2
            worth[index, attribute, side] = amount * float(mixture.tonnes) * STEPS_PER_TONNE * eased
    return worth
