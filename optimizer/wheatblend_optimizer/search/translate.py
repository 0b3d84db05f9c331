"""Between the model's arrays and the trade's lots."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.search.filter import STEPS_PER_TONNE, Filtered
from wheatblend_optimizer.search.state.individual import staying_pairs
from wheatblend_optimizer.value.appraise import Worth
from wheatblend_schemas.plans import Blend, Part
from wheatblend_schemas.standard import LIQUEFACTION_FLOOR, LIQUEFACTION_SCALE
from wheatblend_schemas.values import STEP

_EASED_BY = 0.1


def to_steps(filtered: Filtered, lots: Sequence[Blend]) -> Floats:
    """As much of these lots as the model can hold. They may come from other loads, prices and rules."""
    model = filtered.model
    loads = {stock.load.load_id: index for index, stock in enumerate(filtered.stocks)}
    grades = {grade.name: index for index, grade in enumerate(filtered.grades)}
    stays = staying_pairs(model)
    pair_of = np.tile(stays, (len(grades), 1))
    blended = slice(model.lot_start[-2])
    pair_of[filtered.labels.lot_grade[model.pair_lot[blended]], model.pair_load[blended]] = np.arange(
        blended.stop
    )
    steps, left = np.zeros(len(model.gain)), model.weight.tolist()
    for lot in lots:
        if lot.grade in grades:
            pairs = pair_of[grades[lot.grade]].tolist()
            for part in lot.parts:
                if (load := loads.get(part.load_id)) is not None:
                    taken = min(max(0, int(part.tonnes * STEPS_PER_TONNE)), left[load])
                    steps[pairs[load]] += taken
                    left[load] -= taken
    steps[stays] += left
    return steps


def to_lots(filtered: Filtered, steps: Floats) -> list[Blend]:
    """The open lots, in the model's order: by grade, best first."""
    model = filtered.model
    parts: dict[int, list[Part]] = {}
    pairs = np.flatnonzero(steps[: model.lot_start[-2]])
    for lot, load, weight in zip(
        model.pair_lot[pairs].tolist(), model.pair_load[pairs].tolist(), steps[pairs].tolist(), strict=True
    ):
        stock = filtered.stocks[load]
        part = Part(load_id=stock.load.load_id, tonnes=Decimal(round(weight)) * STEP, from_grade=stock.grade)
        parts.setdefault(lot, []).append(part)
    return [
        Blend(grade=filtered.grades[filtered.labels.lot_grade[lot]].name, parts=tuple(members))
        for lot, members in parts.items()
    ]


def worth_of_limits(
    problem: Problem, filtered: Filtered, lots: Sequence[Blend], multipliers: Floats
) -> Worth:
    """What easing each priced limit of these lots by a tenth of a point would earn, to first order."""
    model, labels, standard = filtered.model, filtered.labels, problem.standard
    rows: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for row in np.flatnonzero((multipliers > 1e-6) & (labels.row_lot >= 0)).tolist():
        lot = labels.row_lot[row]
        tags = filtered.stocks[model.pair_load[model.lot_start[lot]]].load.tags
        name = filtered.grades[labels.lot_grade[lot]].name
        rows.setdefault((name, tuple(tags[tag] for tag in standard.lots_within)), []).append(row)
    grades = {grade.name: grade for grade in filtered.grades}
    worth = {}
    for index, blend in enumerate(lots):
        tags = problem.pool.stocks[blend.parts[0].load_id].load.tags
        weight = float(sum(part.tonnes for part in blend.parts)) * STEPS_PER_TONNE
        for row in rows.get((blend.grade, tuple(tags[tag] for tag in standard.lots_within)), ()):
            attribute, side = filtered.tests[labels.row_test[row]]
            eased = _EASED_BY
            if standard.rule_for(attribute).blend == "liquefaction":
                limit = getattr(grades[blend.grade].limits[attribute], side)
                eased *= LIQUEFACTION_SCALE / max(1.0, float(limit) - LIQUEFACTION_FLOOR) ** 2
            worth[index, attribute, side] = float(multipliers[row] / labels.row_scale[row]) * weight * eased
    return worth
