"""`wheatblend what-if`: what other prices, and other limits on splits, would be worth."""

import json
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from wheatblend.cli import options
from wheatblend.cli.progress import get_solver_ready
from wheatblend.cli.terminal import show, show_json, show_table
from wheatblend_schemas.errors import InputError, quote

if TYPE_CHECKING:
    from wheatblend import Plan, PriceTrial, Problem, SplitTrial
    from wheatblend.cli.inputs import Files, Inputs
    from wheatblend_schemas.bid_ranges import BidRange, Takeover


def what_if(
    loads: options.Loads,
    grades: options.Grades = None,
    prices: options.PriceList = None,
    bids: options.Bids = None,
    contracts: options.Contracts = None,
    price: Annotated[
        list[str] | None,
        Option(metavar="GRADE=PRICE", help="A bid to try: H2=380, H2=+5, H2=-5 or H2=none. Repeatable."),
    ] = None,
    try_prices: Annotated[Path | None, Option(metavar="FILE", help="A price list to try.")] = None,
    splits: Annotated[
        str, Option(metavar="N,N,...", help="The limits on splits to try.")
    ] = "0,1,5,20,unlimited",
    max_splits: options.MaxSplits = "0",
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For each plan.")] = 1.0,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    min_gain: Annotated[
        str, Option(metavar="AMOUNT", help="A bid's range ends where other lots earn this much more.")
    ] = "10",
    previous: options.Previous = None,
    hold: options.Hold = None,
    as_json: options.AsJson = False,
    columns: options.Columns = None,
    grower: options.Grower = None,
    season: options.Season = None,
    site: options.Site = None,
    attributes: options.Attributes = None,
) -> None:
    """Try other prices, show how far each bid may move, and uplift against the limit on splits."""
    from wheatblend.cli.inputs import Files
    from wheatblend.library import solving
    from wheatblend.library.scenarios import with_prices

    solving.search_settings(time_limit, None, seed, threads, min_gain)
    limits = [options.parse_split_limit(each, "--splits") for each in splits.split(",")]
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
    inputs = files.read()
    problem = inputs.problem
    changes = _bids_in(try_prices, files, inputs) | dict(_bid_in(text, problem) for text in price or ())
    tried = with_prices(problem, changes)
    get_solver_ready()
    today = solving.solve(
        problem, time_limit=time_limit, seed=seed, threads=threads, previous=inputs.proposal
    )
    ranges = solving.bid_ranges(problem, today, time_limit=time_limit, seed=seed, min_gain=min_gain)
    trial = None
    if changes:
        trial = solving.try_prices(problem, today, changes, time_limit=time_limit, seed=seed, threads=threads)
    start = trial.plan if trial else today
    steps = solving.try_split_limits(
        tried, start, [*limits, problem.max_splits], time_limit=time_limit, seed=seed, threads=threads
    )
    if as_json:
        _show_json(today, trial, steps, ranges)
    else:
        if trial:
            _show_prices(problem, today, trial)
        _show_ranges(problem, today, ranges)
        _show_splits(problem, steps, "at those prices" if trial else "at today's prices")


def _bids_in(path: Path | None, files: "Files", inputs: "Inputs") -> dict[str, Decimal | None]:
    if path is None:
        return {}
    problem = inputs.problem
    found = files.read_price_list(path, problem.standard, inputs.season)
    expired = [grade for grade, end in found.prices.expires.items() if end <= problem.at]
    bids = {**found.prices.bids, **dict.fromkeys([*found.withdrawn, *expired])}
    return {grade.name: bids[grade.name] for grade in problem.standard.grades if grade.name in bids}


def _bid_in(text: str, problem: "Problem") -> tuple[str, Decimal | None]:
    from wheatblend_schemas.files.tables.numbers import parse_number
    from wheatblend_schemas.spelling import Spelling
    from wheatblend_schemas.values import MAX_PRICE

    name, _, amount = (piece.strip() for piece in text.rpartition("="))
    grade = Spelling(problem.standard).grade(name)
    if name and amount.lower() == "none":
        return grade, None
    try:
        number = parse_number(amount, set)
    except ValueError:
        number = None
    if not name or number is None or number.unit:
        raise InputError(f"--price takes GRADE=PRICE, such as H2=380, H2=+5 or H2=none, not {quote(text)}")
    bid = number.value
    if amount.startswith(("+", "-")):
        if grade not in problem.bids:
            raise InputError(f"--price {text}: there is no bid for {quote(grade)} to move")
        bid += problem.bids[grade]
    if not 0 < bid <= MAX_PRICE:
        raise InputError(f"--price {text}: a bid must be above 0 and at most {MAX_PRICE}, not {bid}")
    return grade, bid


def _show_prices(problem: "Problem", today: "Plan", trial: "PriceTrial") -> None:
    from wheatblend.cli.report import money, show_changes

    currency = problem.standard.currency
    rows = []
    for grade in problem.standard.grades:
        pair = problem.bids.get(grade.name), trial.prices.get(grade.name)
        if pair[0] != pair[1]:
            rows.append([grade.name, *(money(bid, currency) if bid else "no bid" for bid in pair)])
    show_table(("Grade", "Today", "Tried"), rows, right=("Today", "Tried"))
    show()
    kept = "not valid" if trial.kept_uplift is None else money(trial.kept_uplift, currency)
    outcomes = [
        ("Today's plan", money(today.uplift, currency)),
        ("The same lots at those prices", kept),
        ("Reblended for those prices", money(trial.plan.uplift, currency)),
    ]
    show_table(("Plan", "Uplift"), outcomes, right=("Uplift",))
    show()
    show_changes(trial.changes, currency)
    show()


def _show_ranges(problem: "Problem", today: "Plan", ranges: "list[BidRange]") -> None:
    from wheatblend.cli.report import money

    currency, rows = problem.standard.currency, []
    for each in ranges:
        rows.append([each.grade, money(each.bid, currency)])
        for edge in (each.below, each.above):
            rows[-1] += [money(edge.bid, currency), _takeover(today, edge)] if edge else ["none found", ""]
    if rows:
        show("Bids within which today's lots stay the best known (estimates)")
        show_table(
            ("Grade", "Bid", "Down to", "Then", "Up to", "Then "), rows, right=("Bid", "Down to", "Up to")
        )
        show()


def _takeover(today: "Plan", edge: "Takeover") -> str:
    """The two largest changes in the tonnes of a grade's lots."""
    changes = dict(edge.lots)
    for lot in today.lots:
        changes[lot.grade] = changes.get(lot.grade, Decimal(0)) - lot.tonnes
    largest = sorted(changes, key=lambda grade: -abs(changes[grade]))[:2]
    return ", ".join(f"{grade} {changes[grade]:+,.0f} t" for grade in largest if round(changes[grade]))


def _show_splits(problem: "Problem", steps: "list[SplitTrial]", when: str) -> None:
    from wheatblend.cli.report import money

    currency = problem.standard.currency
    now = next(step.plan.uplift for step in steps if step.max_splits == problem.max_splits)
    headings = ("Limit", "Used", "Uplift", f"Against {problem.max_splits}", "Upper bound")
    rows = [
        (
            step.max_splits,
            step.plan.splits,
            money(step.plan.uplift, currency),
            money(step.plan.uplift - now, currency, signed=True),
            money(step.plan.upper_bound, currency),
        )
        for step in steps
    ]
    show(f"Splits, {when}")
    show_table(headings, rows, right=headings)


def _show_json(
    today: "Plan", trial: "PriceTrial | None", steps: "list[SplitTrial]", ranges: "list[BidRange]"
) -> None:
    from pydantic_core import to_jsonable_python

    result = {"plan": today, "prices": trial and asdict(trial), "splits": [asdict(step) for step in steps]}
    show_json(json.dumps(to_jsonable_python({**result, "bid_ranges": ranges})))
