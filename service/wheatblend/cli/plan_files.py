"""Guarding the files that record a grower's sales against being mixed up or written over."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from wheatblend.cli.terminal import say
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.files.plans.labels import Numbers
from wheatblend_schemas.files.plans.writing import write_numbered_plan
from wheatblend_schemas.loads import Load
from wheatblend_schemas.names import code_key
from wheatblend_schemas.plans import Plan, Proposal


def save_plan(plan: Plan, path: Path, loads: Sequence[Load], numbers: Numbers | None = None) -> None:
    if copy := write_numbered_plan(plan, path, loads, numbers):
        say(
            f"warning: {path} held sales or lodged lots that this plan lacks, or was no readable plan. "
            f"A copy is kept as {copy.name}; give it as --previous if its sales still stand."
        )


def why_another_growers(problem: Problem, plan: Proposal) -> str | None:
    """A warning, if most of the plan's tickets are not these. Two growers' ticket numbers may be the same."""
    settled = {load_id for sale in (*plan.committed, *plan.parcels) for load_id in sale.settled}
    drawn: defaultdict[str, Decimal] = defaultdict(Decimal)
    grades = {}
    for lot in (*plan.lots, *plan.committed, *plan.lodged):
        for part in (part for part in lot.parts if part.load_id not in settled):
            drawn[part.load_id] += part.tonnes
            grades[part.load_id] = part.from_grade
    weights = {load.load_id: load.tonnes + load.sold_tonnes for load in problem.loads}
    regraded = {
        load.load_id
        for load in problem.loads
        if load.grade and code_key(grades.get(load.load_id) or load.grade) != code_key(load.grade)
    }
    foreign = sum(
        load_id in regraded or tonnes > weights.get(load_id, problem.sold_tonnes.get(load_id, 0))
        for load_id, tonnes in drawn.items()
    )
    if 2 * foreign <= len(drawn):
        return None
    effect = " Its sales are counted against these loads." if plan.committed or plan.parcels else ""
    return (
        f"seems to be another grower's plan, or another season's: {foreign} of its {len(drawn)} tickets are "
        f"missing from these loads, or have another weight or grade.{effect}"
    )
