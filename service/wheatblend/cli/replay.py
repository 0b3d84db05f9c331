"""`wheatblend replay`: what a recorded day would have published."""

import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from wheatblend.cli.progress import get_solver_ready
from wheatblend.cli.terminal import say, show, show_json, show_table
from wheatblend_schemas.errors import InputError, quote

if TYPE_CHECKING:
    from wheatblend.alerts.replay import Entry, Variant
    from wheatblend_schemas.events.envelope import Data, Event

_MOST_REFUSALS_SHOWN = 20


def replay(
    events: Annotated[str, Argument(metavar="EVENTS.jsonl", help="One CloudEvent to a line; - is stdin.")],
    threshold: Annotated[
        list[str] | None,
        Option(metavar="AMOUNT", help="The gain that is worth an alert. Repeat it to compare several."),
    ] = None,
    interval_seconds: Annotated[
        int | None, Option(metavar="N", help="The least time between a grower's alerts.")
    ] = None,
    quiet_hours: Annotated[
        str | None, Option(metavar="FROM-TO", help="When alerts wait, such as 21:00-06:00, or none.")
    ] = None,
    time_zone: Annotated[
        str | None, Option(metavar="ZONE", help="For quiet hours and the times shown: Australia/Perth.")
    ] = None,
    grower: Annotated[str | None, Option(metavar="ID", help="Replay only this grower.")] = None,
    iterations: Annotated[
        int, Option(min=1, metavar="N", help="Generations in each search. More is slower, and closer.")
    ] = 1,
    as_json: Annotated[bool, Option("--json", help="Print the events, one to a line.")] = False,
) -> None:
    """Show the plans and alerts that recorded events would lead to. Needs no server, and sends nothing.

    The options for alerts take the place of every grower's own settings.
    """
    from zoneinfo import ZoneInfo

    from wheatblend.alerts.policy import Policy
    from wheatblend.alerts.replay import Replay
    from wheatblend.planning.effort import Effort
    from wheatblend.planning.ledger import Ledger
    from wheatblend.settings.alerts import read_alert_settings
    from wheatblend.settings.service import read_settings

    given = {"alert_interval_seconds": interval_seconds, "quiet_hours": quiet_hours, "time_zone": time_zone}
    variants = [_variant({**given, "alert_threshold": amount}) for amount in threshold or ()] or [
        _variant(given)
    ]
    settings, policy = read_settings(), Policy().overlaid(read_alert_settings().defaults)
    entries = _entries(events, grower)
    get_solver_ready()
    # By count and not by the clock, so that two runs differ only by their options.
    effort = Effort(seconds=None, iterations=iterations)
    published = Replay(Ledger(effort, settings.min_gain), policy, variants).run(entries)
    if as_json:
        for event in published:
            show_json(event.model_dump_json())
    else:
        _show_day(published, ZoneInfo(time_zone or policy.time_zone))
        _show_variants(variants)


def _variant(given: Mapping[str, object]) -> "Variant":
    from pydantic import ValidationError

    from wheatblend.alerts.replay import Variant
    from wheatblend.settings.environment import input_error
    from wheatblend_schemas.events.growers import GrowerSettings

    try:
        return Variant(GrowerSettings.model_validate(given))
    except ValidationError as error:
        raise input_error(error, lambda name: "--" + name.removeprefix("alert_").replace("_", "-")) from None


def _entries(path: str, grower: str | None) -> list["Entry"]:
    from contextlib import nullcontext
    from pathlib import Path

    from wheatblend.alerts.replay import read_recording

    with nullcontext(sys.stdin.buffer) if path == "-" else Path(path).open("rb") as lines:
        recording = read_recording(lines)
    refusals = recording.refusals[:_MOST_REFUSALS_SHOWN]
    if not recording.entries:
        raise InputError(*refusals, f"{path} has no event to replay: give one CloudEvent in JSON to a line")
    for refusal in refusals:
        say(f"notice: a dead letter, {refusal}")
    if more := len(recording.refusals) - len(refusals):
        say(f"notice: and {more} more dead letters")
    if recording.outputs:
        say(f"notice: left out {recording.outputs} of the service's own events")
    if grower is None:
        return recording.entries
    owners = [getattr(getattr(entry, "data", None), "grower", None) for entry in recording.entries]
    if grower not in owners:
        raise InputError(f"--grower: {path} has no event of {quote(grower)}")
    return [entry for entry, owner in zip(recording.entries, owners, strict=True) if owner in (None, grower)]


def _show_day(published: Iterable["Event[Data]"], zone: tzinfo) -> None:
    day = None
    for event in published:
        if (line := _describe(event.data)) is None:
            continue
        time = event.time.astimezone(zone)
        if time.date() != day:
            day = time.date()
            show(f"{day} ({zone})")
        show(f"{time:%H:%M:%S}  {line}")


def _describe(data: "Data") -> str | None:
    from wheatblend_schemas.events.commits import CommitAnswer, LotCommitted, RequestRefused
    from wheatblend_schemas.events.plans import AlertRaised, PlanPublished, StatusChanged

    match data:
        case AlertRaised():
            return f"ALERT   {data.text}"
        case PlanPublished():
            uplift = f"{data.currency} {data.plan.uplift:,}"
            return f"plan    {data.grower} at {data.market}: version {data.version}, {data.change}, {uplift}"
        case StatusChanged() if data.status != "current":
            return f"status  {data.grower} at {data.market}: {data.status}, {data.reason}"
        case CommitAnswer():
            done = "committed" if isinstance(data, LotCommitted) else "released"
            return f"lot     {data.grower} at {data.market}: {done} {data.lot.tonnes} t of {data.lot.grade}"
        case RequestRefused():
            return f"refused {data.grower} at {data.market}: {data.reason}"
    return None


def _show_variants(variants: Sequence["Variant"]) -> None:
    from typing import get_args

    from wheatblend_schemas.events.plans import AlertReason

    reasons, rows = get_args(AlertReason), []
    for variant in variants:
        by_reason = Counter(alert.data.reason for alert in variant.alerts)
        most = max((alert.data.sequence for alert in variant.alerts), default=0)
        amount = variant.overrides.alert_threshold
        label = "as set" if amount is None else f"{amount:,f}"
        rows.append([label, len(variant.alerts), *(by_reason[reason] for reason in reasons), most])
    headings = ["threshold", "alerts", *reasons, "most to one grower"]
    show()
    show_table(headings, rows, right=headings)
