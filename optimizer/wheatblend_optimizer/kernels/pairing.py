"""From loads' results and grades' limits to a model, leaving out what provably cannot help."""

from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices
from wheatblend_optimizer.kernels.flows import no_outlets
from wheatblend_optimizer.kernels.jit import builder, inner, kernel
from wheatblend_optimizer.kernels.model import Model, blank_rows, group_by, limit_weight


class Tables(NamedTuple):
    """A *test* is one side of one attribute, turned so that it blends linearly and more is better."""

    weight: Floats
    results: Floats
    """By test, then load."""
    limits: Floats
    """By grade, then test; −inf where there is none."""
    takes: Flags
    """By grade, then load."""
    by_group: Indices
    """The loads, with those that may share a lot next to each other."""
    group_start: Indices
    cap: Floats
    """By grade; inf where there is none."""
    lot_minimum: float
    max_splits: int
    split_fee: float


class Labels(NamedTuple):
    """What a model's lots and rows stand for."""

    lot_grade: Indices
    row_lot: Indices
    """−1 for a cap, which covers all the lots of a grade."""
    row_test: Indices
    """For a cap, its grade's first lot."""
    row_scale: Floats
    """What a row's coefficients were divided by, so that all rows are of a size."""


@inner
def _drop_hopeless(tables: Tables, grade: int, members: Indices, count: int, lowest: Floats) -> int:
    """Drop loads whose shortfall on some test is more than all the others could make up."""
    heaviest = 1.0
    for load in members[: count if tables.max_splits == 0 else 0]:
        heaviest = max(heaviest, tables.weight[load])
    before = count + 1
    while 0 < count < before:
        before = count
        for test in range(len(tables.results)):
            limit, results = tables.limits[grade, test], tables.results[test]
            surplus, enough = 0.0, heaviest * (limit - lowest[test])
            for load in members[:count]:
                if surplus >= enough:
                    break
                surplus += tables.weight[load] * max(0.0, results[load] - limit)
            if surplus >= enough:
                continue
            kept = 0
            for load in members[:count]:
                least = tables.weight[load] if tables.max_splits == 0 else 1.0
                if least * (limit - results[load]) <= surplus * (1 + 1e-9) + 1e-9:
                    members[kept] = load
                    kept += 1
            count = kept
    return count


@inner
def _can_open(tables: Tables, grade: int, members: Indices) -> bool:
    weight = 0.0
    for load in members:
        weight += tables.weight[load]
    return min(weight, tables.cap[grade]) >= max(1.0, tables.lot_minimum)


@builder
def _pair_up(tables: Tables, prune: bool) -> tuple[Indices, Indices, Indices]:
    """Each pair's load, where each lot starts, and each lot's grade. The last lot is for what stays."""
    grades, groups, loads = len(tables.cap), len(tables.group_start) - 1, len(tables.weight)
    pair_load = np.zeros((grades + 1) * loads, np.int64)
    lot_start, lot_grade = np.zeros(grades * groups + 2, np.int64), np.zeros(grades * groups, np.int64)
    lots, lowest = 0, np.zeros(len(tables.results))
    for test in range(len(lowest)):
        lowest[test] = np.inf
        for result in tables.results[test]:
            if result < lowest[test]:
                lowest[test] = result
    for grade in range(grades):
        for group in range(groups):
            members, count = pair_load[lot_start[lots] :], 0
            for load in tables.by_group[tables.group_start[group] : tables.group_start[group + 1]]:
                if tables.takes[grade, load]:
                    members[count] = load
                    count += 1
            if prune:
                count = _drop_hopeless(tables, grade, members, count, lowest)
            if count > 0 and (not prune or _can_open(tables, grade, members[:count])):
                lot_grade[lots], lot_start[lots + 1] = grade, lot_start[lots] + count
                lots += 1
    for load in range(loads):
        pair_load[lot_start[lots] + load] = load
    lot_start[lots + 1] = lot_start[lots] + loads
    return pair_load[: lot_start[lots + 1]].copy(), lot_start[: lots + 2], lot_grade[:lots]


@builder
def _choose_rows(
    tables: Tables, pair_load: Indices, lot_start: Indices, lot_grade: Indices, prune: bool
) -> Labels:
    """A row for each limit that some load of the lot misses, then one for each cap."""
    most = len(lot_grade) * (len(tables.results) + 1)
    row_lot, row_test, row_scale = np.zeros(most, np.int64), np.zeros(most, np.int64), np.zeros(most)
    count = 0
    for lot in range(len(lot_grade)):
        members = pair_load[lot_start[lot] : lot_start[lot + 1]]
        for test in range(len(tables.results)):
            limit = tables.limits[lot_grade[lot], test]
            if limit > -np.inf:
                squares, can_bind, results = 0.0, not prune, tables.results[test]
                for index in range(len(members)):
                    margin = results[np.uint64(members[index])] - limit
                    squares += margin * margin
                    can_bind |= margin < 0
                if can_bind and squares > 0:
                    row_lot[count], row_test[count] = lot, test
                    row_scale[count] = np.sqrt(squares / len(members))
                    count += 1
    for lot in range(len(lot_grade)):
        if tables.cap[lot_grade[lot]] < np.inf and (lot == 0 or lot_grade[lot - 1] != lot_grade[lot]):
            row_lot[count], row_test[count], row_scale[count] = -1, lot, 1.0
            count += 1
    return Labels(lot_grade, row_lot[:count].copy(), row_test[:count].copy(), row_scale[:count].copy())


@kernel
def build_model(tables: Tables, prune: bool) -> tuple[Model, Labels]:
    """The model with no gains or coefficients yet. Nothing in it depends on a price, so it serves for any."""
    pair_load, lot_start, lot_grade = _pair_up(tables, prune)
    labels = _choose_rows(tables, pair_load, lot_start, lot_grade, prune)
    pairs, lots = len(pair_load), len(lot_grade)
    pair_lot, gain, lot_minimum = np.zeros(pairs, np.int64), np.zeros(pairs), np.zeros(lots + 1)
    for lot in range(lots + 1):
        for pair in range(lot_start[lot], lot_start[lot + 1]):
            pair_lot[pair] = lot
        lot_minimum[lot] = tables.lot_minimum if lot < lots else 0.0
    rows = blank_rows(len(labels.row_lot), 0, 0)
    load_start, load_pairs = group_by(pair_load, len(tables.weight))
    model = Model(
        tables.weight,
        load_start,
        load_pairs,
        pair_load,
        pair_lot,
        gain,
        lot_start,
        lot_minimum,
        rows,
        tables.max_splits,
        tables.split_fee,
        no_outlets(),
        0,
    )
    _place_rows(tables, model, labels)
    return model, labels


@inner
def _place_rows(tables: Tables, model: Model, labels: Labels) -> None:
    rows, lot_grade, entry = model.rows, labels.lot_grade, 2 * len(model.gain)
    for row in range(len(labels.row_lot)):
        lot = labels.row_lot[row]
        if lot < 0:
            first = last = labels.row_test[row]
            while last < len(lot_grade) and lot_grade[last] == lot_grade[first]:
                last += 1
            cap = tables.cap[lot_grade[first]]
            limit_weight(model, row, model.lot_start[first], model.lot_start[last], cap, True)
            continue
        rows.start[row], rows.end[row], rows.offset[row] = (
            model.lot_start[lot],
            model.lot_start[lot + 1],
            entry,
        )
        entry += rows.end[row] - rows.start[row]


@kernel
def row_coefficients(model: Model, labels: Labels, results: Floats, limits: Floats) -> Floats:
    """They are most of a model's size, and quick to make again."""
    rows, entries = model.rows, 0
    for lot in labels.row_lot:
        entries += model.lot_start[lot + 1] - model.lot_start[lot] if lot >= 0 else 0
    coefficients = blank_rows(0, len(model.gain), entries).coefficients
    for row in range(len(labels.row_lot)):
        if labels.row_lot[row] >= 0:
            test, loads = labels.row_test[row], model.pair_load[rows.start[row] : rows.end[row]]
            of_test, limit = results[test], limits[labels.lot_grade[labels.row_lot[row]], test]
            written, factor = coefficients[rows.offset[row] :], 1 / labels.row_scale[row]
            for index in range(len(loads)):
                written[index] = (of_test[np.uint64(loads[index])] - limit) * factor
    return coefficients
