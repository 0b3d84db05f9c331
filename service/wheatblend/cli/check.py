"""`wheatblend check`: whether a plan, perhaps edited by hand, is valid, and what it earns."""

import json
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit

from wheatblend.cli import options
from wheatblend.cli.terminal import say, show, show_json, show_wrapped
from wheatblend_schemas.errors import InputError

if TYPE_CHECKING:
    from wheatblend import Plan, Standard, Verdict
    from wheatblend.cli.inputs import Inputs
    from wheatblend_schemas.files.plans.labels import Numbers

INVALID = 1


def check(
    plan: Annotated[Path, Argument(metavar="PLAN", help="A plan in JSON, CSV or Excel.")],
    loads: options.Loads,
    grades: options.Grades = None,
    prices: options.PriceList = None,
    bids: options.Bids = None,
    contracts: options.Contracts = None,
    max_splits: options.MaxSplits = "0",
    hold: options.Hold = None,
    output: options.Output = None,
    as_json: options.AsJson = False,
    columns: options.Columns = None,
    grower: options.Grower = None,
    season: options.Season = None,
    site: options.Site = None,
    attributes: options.Attributes = None,
) -> None:
    """Judge a plan against every rule. The exit status is 1 if it breaks any, or misstates a figure."""
    from wheatblend.cli.inputs import Files
    from wheatblend.cli.plan_files import save_plan
    from wheatblend.library import checking
    from wheatblend_optimizer.rules.wording import Broken, Worded
    from wheatblend_schemas.files.plans.labels import numbers_in

    files = Files(
        loads=loads,
        grades=grades,
        prices=prices,
        plan=plan,
        max_splits=max_splits,
        hold=hold,
        columns=columns,
        grower=grower,
        season=season,
        attributes=attributes,
        bids=bids,
        contracts=contracts,
        site=site,
    )
    if output and not prices:
        raise InputError("--output needs --prices, to value the lots")
    files.check_output(output)
    inputs = files.read(needs_prices=False)
    assert inputs.proposal is not None
    verdict = checking.check_lots(inputs.problem, inputs.proposal)
    valued = verdict.plan if prices else None
    numbers = numbers_in(inputs.proposal, verdict.plan) if verdict.plan else {}
    misstated: list[Worded] = []
    for text, excuse in _wrong_figures(inputs, verdict.plan, priced=bool(prices)) if verdict.plan else ():
        if excuse or output:
            say(f"note: {text}{excuse}; --output writes it afresh")
        else:
            misstated.append(Broken.FIGURE_MISSTATED(claim=text))
    if verdict.plan and prices and not output:
        impossible = checking.impossible_sales(inputs.problem, inputs.proposal, verdict.plan)
        if impossible is None:
            remedy = "give --bids or --contracts that are still live"
            say(f"note: the file lists sales, which are not judged: {remedy}")
        misstated += impossible or ()
    if misstated:
        verdict, valued = (
            checking.Verdict(tuple(misstated), None, tuple(each.code for each in misstated)),
            None,
        )
    if as_json:
        figures = valued.model_dump(mode="json") if valued else None
        codes = {"codes": verdict.codes} if verdict.faults else {}
        show_json(json.dumps({"valid": verdict.valid, "faults": verdict.faults, **codes, "plan": figures}))
    else:
        _show_verdict(verdict, valued, inputs.problem.standard, numbers)
    if not verdict.valid:
        raise Exit(INVALID)
    if output and valued:
        save_plan(valued, output, inputs.problem.loads, numbers)
        say(f"Wrote {output}")


def _wrong_figures(inputs: "Inputs", found: "Plan", *, priced: bool) -> Iterator[tuple[str, str]]:
    """Each figure that the file gets wrong, and its excuse if the file shows that it is only out of date."""
    from wheatblend_schemas.plans import are_edited

    stated = inputs.stated
    assert stated is not None
    edited = ", as its lots have been edited" if are_edited(stated.lots) else ""
    if stated.splits not in (None, found.splits):
        yield f"the file gives its splits as {stated.splits}, but there are {found.splits}", edited
    if not priced:
        return
    # Another program may round each lot to the cent.
    rounding = Decimal(len(found.lots) + 1) / 100
    low, high = found.uplift - rounding, found.uplift + rounding
    moved = ", as prices or loads have changed" if inputs.valued else ""
    for name in ("value", "value_unblended"):
        given, right = getattr(stated, name), getattr(found, name)
        if None not in (given, right) and abs(given - right) > rounding:
            yield f"the file gives its {name} as {given}, but it is {right}", edited or moved
    for sale in stated.sales or ():
        outlet = inputs.problem.valuation.outlet(sale.outlet or "")
        pays = outlet.price(sale.grade, sale.site) if outlet else inputs.problem.bids.get(sale.grade)
        if (outlet or sale.outlet is None) and pays not in (None, sale.price):
            buyer = sale.outlet or "the cash market"
            yield (
                f"the file says that {buyer} pays {sale.price} for {sale.grade}, but it pays {pays}",
                edited or moved,
            )
    if stated.uplift is not None and not low <= stated.uplift <= high:
        yield f"the file gives its uplift as {stated.uplift}, but it is {found.uplift}", edited or moved
    elif stated.upper_bound is not None and stated.upper_bound < low:
        yield f"the file gives its upper_bound as {stated.upper_bound}, below its uplift", edited


def _show_verdict(
    verdict: "Verdict", valued: "Plan | None", standard: "Standard", numbers: "Numbers"
) -> None:
    from wheatblend.cli.report import counted, show_flags, show_plan

    if verdict.faults:
        show(f"The plan is invalid, with {counted(len(verdict.faults), 'fault')}:")
        for fault in verdict.faults:
            show_wrapped(fault)
    elif valued:
        show_plan(valued.model_copy(update={"left_alone": ()}), standard, bound=False, numbers=numbers)
        show("The plan is valid.")
    elif verdict.plan:
        show_flags(verdict.plan, numbers)
        show("The plan is valid, if each of its grades has a bid. Give --prices to see what it earns.")
