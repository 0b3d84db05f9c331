"""`wheatblend plan --all-growers`: a plan for each grower in one export."""

import json
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from urllib.parse import quote

from wheatblend.cli.inputs import Inputs
from wheatblend.cli.plan_files import save_plan
from wheatblend.cli.progress import get_solver_ready
from wheatblend.cli.report import show_plan
from wheatblend.cli.terminal import say, show, show_json
from wheatblend.library.solving import solve
from wheatblend_schemas.wording import counted, money


def plan_each(
    growers: Mapping[str, Inputs],
    output: Path | None,
    as_json: bool,
    *,
    time_limit: float,
    seed: int,
    threads: int | None,
    lp: str,
) -> None:
    """The time limit is for each grower. `plan.xlsx` as `output` gives `plan-GROWER.xlsx`."""
    get_solver_ready()
    plans = {}
    for grower, inputs in growers.items():
        problem = inputs.problem
        plans[grower] = found = solve(problem, time_limit=time_limit, seed=seed, threads=threads, lp=lp)
        if not as_json:
            show(f"Grower {grower}")
            show_plan(found, problem.standard)
            show()
        if output:
            path = output.with_name(f"{output.stem}-{quote(grower, safe=' ')}{output.suffix}")
            save_plan(found, path, problem.loads)
            say(f"Wrote {path}")
    if as_json:
        show_json(json.dumps({grower: each.model_dump(mode="json") for grower, each in plans.items()}))
    elif plans:
        total = money(sum((each.uplift for each in plans.values()), Decimal(0)), problem.standard.currency)
        show(f"Uplift {total} for {counted(len(plans), 'grower')}.")
