"""`wheatblend check`: whether a plan, perhaps edited by hand, is valid, and what it earns."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit

from wheatblend.cli import options
from wheatblend.cli.terminal import say, show, show_json, show_wrapped
from wheatblend_schemas.errors import InputError

if TYPE_CHECKING:
    from wheatblend import Plan, Proposal, Standard, Verdict

INVALID = 1


def check(
    plan: Annotated[Path, Argument(metavar="PLAN", help="A plan in JSON, CSV or Excel.")],
    loads: options.Loads,
    grades: options.Grades = None,
    prices: options.PriceList = None,
    max_splits: options.MaxSplits = "0",
    hold: options.Hold = None,
    output: options.Output = None,
    as_json: options.AsJson = False,
    columns: options.Columns = None,
    grower: options.Grower = None,
    season: options.Season = None,
    attributes: options.Attributes = None,
) -> None:
    """Judge a plan against every rule. The exit status is 1 if it breaks any."""
    from wheatblend.cli.inputs import Files
    from wheatblend.exports import write_plan
    from wheatblend.library import checking

    files = Files(loads, grades, prices, plan, max_splits, hold, columns, grower, season, attributes)
    if output and not prices:
        raise InputError("--output needs --prices, to value the lots")
    files.check_output(output)
    inputs = files.read(needs_prices=False)
    assert inputs.proposal is not None
    verdict = checking.check(inputs.problem, inputs.proposal)
    valued = verdict.plan if prices else None
    if valued:
        _note_stale_figures(inputs.proposal, valued)
    if as_json:
        figures = valued.model_dump(mode="json") if valued else None
        show_json(json.dumps({"valid": verdict.valid, "faults": verdict.faults, "plan": figures}))
    else:
        _show_verdict(verdict, valued, inputs.problem.standard)
    if not verdict.valid:
        raise Exit(INVALID)
    if output and valued:
        write_plan(valued, output, inputs.problem.loads)
        say(f"Wrote {output}")


def _note_stale_figures(stated: "Proposal", valued: "Plan") -> None:
    """Edits and price moves leave a file's figures behind, and that breaks no rule of the handler's."""
    for name, said, found in (
        ("uplift", stated.uplift, valued.uplift),
        ("splits", stated.splits, valued.splits),
    ):
        if said is not None and said != found:
            say(f"note: the file gives its {name} as {said}, but it is {found}; --output writes it afresh")


def _show_verdict(verdict: "Verdict", valued: "Plan | None", standard: "Standard") -> None:
    from wheatblend.cli.report import counted, show_plan

    if verdict.faults:
        show(f"The plan is invalid, with {counted(len(verdict.faults), 'fault')}:")
        for fault in verdict.faults:
            show_wrapped(fault)
    elif valued:
        show_plan(valued.model_copy(update={"left_alone": ()}), standard, bound=False)
        show("The plan is valid.")
    else:
        show("The plan is valid, if each of its grades has a bid. Give --prices to see what it earns.")
