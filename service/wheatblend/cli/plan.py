"""`wheatblend plan`: from a grower's files to a plan, with no server."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

from wheatblend.cli import options
from wheatblend.cli.progress import get_solver_ready, search_progress
from wheatblend.cli.terminal import say, show, show_json
from wheatblend_schemas.errors import InputError

if TYPE_CHECKING:
    from wheatblend import Plan, Problem
    from wheatblend.cli.inputs import Inputs

_LEAST_SECONDS_FOR_SPLITS, _MOST_SECONDS_FOR_SPLITS = 0.15, 0.5


def plan(
    loads: options.Loads,
    grades: options.Grades = None,
    prices: options.PriceList = None,
    bids: options.Bids = None,
    contracts: options.Contracts = None,
    max_splits: options.MaxSplits = "0",
    time_limit: Annotated[float, Option(metavar="SECONDS", help="The search may stop sooner.")] = 2.0,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    lp: options.Lp = "builtin",
    previous: options.Previous = None,
    min_gain: Annotated[
        str, Option(metavar="AMOUNT", help="Keep the lots of --previous unless others earn this much more.")
    ] = "0",
    commit: Annotated[
        list[str] | None, Option(metavar="LOT", help="Freeze this lot of --previous as sold. Repeatable.")
    ] = None,
    lodge: Annotated[
        list[str] | None,
        Option(metavar="LOT", help="Freeze this lot of --previous as made but unsold. Repeatable."),
    ] = None,
    sell: Annotated[
        str | None, Option(metavar="TONNES", help="Record a sale of so many tonnes of --from.")
    ] = None,
    source: Annotated[
        str | None,
        Option(
            "--from", metavar="LOT|GRADE", help="A lodged lot such as L1, or a grade for unblended loads."
        ),
    ] = None,
    outlet: Annotated[
        str | None,
        Option("--to", metavar="ID", help="The bid or contract of --sell or --commit. The default is cash."),
    ] = None,
    at: Annotated[
        str | None, Option(metavar="SITE", help="Take the tonnes of --sell from this site.")
    ] = None,
    hold: options.Hold = None,
    output: options.Output = None,
    as_json: options.AsJson = False,
    columns: options.Columns = None,
    grower: options.Grower = None,
    all_growers: options.AllGrowers = False,
    season: options.Season = None,
    site: options.Site = None,
    attributes: options.Attributes = None,
) -> None:
    """Find the lots, and the sales, that earn most from a file of loads."""
    from wheatblend.cli.inputs import Files
    from wheatblend.cli.plan_actions import Actions
    from wheatblend.cli.plan_files import save_plan
    from wheatblend.cli.report import show_plan
    from wheatblend.library.solving import search_settings, solve

    files = Files(
        loads=loads,
        grades=grades,
        prices=prices,
        plan=previous,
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
    search_settings(time_limit, None, seed, threads, min_gain, lp)
    actions = Actions(commit or (), lodge or (), sell, source, outlet, at)
    actions.check_usage(has_previous=previous is not None, is_kept=bool(output or as_json))
    files.check_output(output)
    if all_growers:
        from wheatblend.cli.plan_growers import plan_each

        if sell:
            raise InputError("--sell is for one grower, not --all-growers")
        plan_each(
            files.read_all_growers(),
            output,
            as_json,
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            lp=lp,
        )
        return
    inputs = files.read()
    problem, start = actions.apply(inputs.problem, inputs.proposal)
    get_solver_ready()
    with search_progress(time_limit) as on_progress:
        found = solve(
            problem,
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            previous=start,
            min_gain=min_gain,
            on_progress=on_progress,
            lp=lp,
        )
    if output:
        save_plan(found, output, problem.loads)
    if as_json:
        for note in found.left_out:
            say(f"note: {len(note.load_ids)} of the loads cannot take part: {note.reason}")
        show_json(found.model_dump_json())
    else:
        show_plan(found, problem.standard)
        unspent = min(time_limit - found.solve_seconds, _MOST_SECONDS_FOR_SPLITS)
        _explain_splits(problem, found, max(unspent, _LEAST_SECONDS_FOR_SPLITS), seed, threads)
        _explain_changes(inputs, problem, found)
    if output:
        say(f"Wrote {output}")


def _explain_splits(
    problem: "Problem", found: "Plan", seconds: float, seed: int, threads: int | None
) -> None:
    from wheatblend.cli.report import counted, money
    from wheatblend.library.solving import solve

    if problem.max_splits == "unlimited" or not problem.pool.stocks:
        return
    free = replace(problem, max_splits="unlimited")
    most = solve(free, time_limit=seconds, seed=seed, threads=threads, previous=found)
    gain, room = most.uplift - found.uplift, most.upper_bound - found.uplift
    currency = problem.standard.currency
    if gain > 0 and most.splits > found.splits:
        # The search is brief, so it may stop well short of what splits can earn.
        ceiling = f"; no number of them adds over {money(room, currency)}" if 100 * room > 105 * gain else ""
        show(f"{counted(most.splits, 'split')} would earn {money(gain, currency)} more{ceiling}.")
        show("Ask the handler how many are allowed. `wheatblend what-if` shows the steps.")
    elif room >= 1:
        show(f"More splits would be worth at most {money(room, currency)}.")
    else:
        show("More splits would earn nothing.")


def _explain_changes(inputs: "Inputs", problem: "Problem", found: "Plan") -> None:
    from wheatblend.cli.report import show_changes
    from wheatblend.cli.terminal import show_wrapped
    from wheatblend.library.checking import check_lots, compare

    if inputs.proposal is None:
        return
    show()
    verdict = check_lots(inputs.problem, inputs.proposal)
    if not verdict.valid:
        show("The previous plan is no longer valid:")
        for fault in verdict.faults[:5]:
            show_wrapped(fault)
        if len(verdict.faults) > 5:
            show_wrapped("and more, which `wheatblend check` lists")
    if before := inputs.valued or verdict.plan:
        changes = compare(problem, before, found)
        show_changes(changes, problem.standard.currency, prices_known=inputs.valued is not None)
