"""The stages after the filter, on one island or several."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.clock import Clock
from wheatblend_optimizer.evolve import evolve
from wheatblend_optimizer.individual import judge, repaired, staying_pairs, whole_loads
from wheatblend_optimizer.initialise import from_relaxation
from wheatblend_optimizer.island import Island
from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.kernels.model import Model
from wheatblend_optimizer.params import Params
from wheatblend_optimizer.record import Progress, Record
from wheatblend_optimizer.relaxation import Relaxation, relax
from wheatblend_optimizer.tune import tune


class Found(NamedTuple):
    record: Record
    root: Relaxation
    settled: bool


def search(
    model: Model, warm: Floats | None, clock: Clock, seed: int, params: Params, on_progress: Progress | None
) -> Found:
    root = relax(model, clock, use_glop=params.glop_relaxation)
    nothing = judge(model, whole_loads(model, staying_pairs(model)), root.cost)
    record = Record(nothing, root.bound, clock, on_progress)
    randoms = np.random.default_rng(seed % 2**64).spawn(params.threads)
    first = Island(model, root, record, params, clock, randoms[0])
    if warm is not None:
        record.offer(repaired(model, warm, root.cost), "warm_start")
    stalled = False
    if warm is None or clock.stop.iterations != 0:
        record.offer(from_relaxation(first), "relaxation")
    if clock.stop.iterations != 0 and len(model.lot_minimum) > 1:
        stalled = _run_islands(first, randoms[1:], warm is not None)
    if first.uses("tuning"):
        record.offer(tune(model, record.best), "tuning")
    return Found(record, root, stalled or record.is_within(params.tolerance))


def _run_islands(first: Island, randoms: list[np.random.Generator], warm: bool) -> bool:
    if not randoms:
        return evolve(first, warm, closes=True)
    record, clock = first.record, first.clock
    # What islands would learn from each other depends on timing, so a repeatable run keeps them apart.
    apart = clock.stop.seconds is None
    others = [
        Island(
            first.model,
            first.root,
            Record(record.best, record.bound, clock, None) if apart else record,
            first.params,
            clock,
            random,
        )
        for random in randoms
    ]
    with ThreadPoolExecutor(len(others), "island") as pool:
        try:
            running = [pool.submit(evolve, island, warm, False) for island in others]
            stalled = all([evolve(first, warm, closes=True), *(future.result() for future in running)])
        except BaseException:
            clock.expire()
            raise
    for island in others:
        record.offer(island.record.best, "islands")
    return stalled
