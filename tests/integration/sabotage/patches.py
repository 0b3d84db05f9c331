"""Ways to break a worker from the outside, so that tests can show that they notice.

The product has no switch for any of this. Each patch runs in a worker before the worker's own code.
"""

import asyncio
import threading
from collections.abc import Callable
from pathlib import Path


def sabotaged(patch: Callable[[], None]) -> list[str]:
    """A launcher under which every worker of `serve` has this patch."""
    return ["env", f"PYTHONPATH={Path(__file__).parent}", f"SABOTAGE={patch.__name__}"]


def trust_any_store() -> None:
    """Neither a new Redis server nor a clock that went back is taken as a sign of lost writes."""
    _rewrite_scripts("string.match(info, 'run_id:(%x+)')", "''")
    _rewrite_scripts("tonumber(marker[3]) < tonumber(arg.clock)", "false")


def keep_the_last_to_arrive() -> None:
    """A fact takes the place of the stored one, whichever has the later time."""
    _rewrite_scripts("later(entry, old)", "entry ~= old")


def decide_without_waiting() -> None:
    """A request is decided on whatever facts the store happens to have."""
    from wheatblend.worker.selling import seller

    async def go_on(*_: object) -> None:
        pass

    seller.catch_up = go_on  # type: ignore[assignment,attr-defined]


def lag_and_decide_without_waiting() -> None:
    """As on a busy machine, where facts are recorded late. On an idle one, a short trial may see no harm."""
    from wheatblend.worker.consuming.intake import Delivery, Inbox

    take_batch = Inbox.batch

    async def late_batch(inbox: Inbox) -> list[Delivery]:
        batch = await take_batch(inbox)
        await asyncio.sleep(0.5)
        return batch

    Inbox.batch = late_batch  # type: ignore[assignment,method-assign]
    decide_without_waiting()


PROTECTIONS = {
    "wait-for-facts": lag_and_decide_without_waiting,
    "stale-store-check": trust_any_store,
    "latest-time-wins": keep_the_last_to_arrive,
}


def hang_in_the_first_solve() -> None:
    """The process lives on and stays in the group. A file tells its successor to behave."""
    from wheatblend_optimizer.lasting import LastingSearch

    real_solve = LastingSearch.answer

    def hang(*arguments: object, **options: object) -> object:
        warming_up = threading.current_thread() is threading.main_thread()
        if not warming_up and not Path("hung").exists():
            Path("hung").touch()
            threading.Event().wait()
        return real_solve(*arguments, **options)

    LastingSearch.answer = hang


def _rewrite_scripts(old: str, new: str) -> None:
    from wheatblend.store import scripts

    modules = Path(scripts.__file__).parent.glob("*.py")
    assert any(old in module.read_text() for module in modules), f"no script has {old!r} any more"
    source = scripts.source
    scripts.source = lambda *arguments: source(*arguments).replace(old, new)
