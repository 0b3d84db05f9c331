"""`wheatblend demo`."""

from typing import Annotated

from typer import Option

from wheatblend.cli.progress import get_solver_ready


def demo(
    live: Annotated[
        bool, Option("--live", help="Then keep prices moving, and serve the web pages until Ctrl-C.")
    ] = False,
) -> None:
    """Run the whole service on a synthetic harvest, and print each plan as it arrives."""
    from wheatblend.serving.platforms import require_unix

    require_unix("demo")

    import asyncio

    from wheatblend.cli.demo_day import run_demo
    from wheatblend.settings.service import read_settings

    settings = read_settings()
    get_solver_ready()
    asyncio.run(run_demo(settings, live=live))
