"""Dates and times as people write them."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from wheatblend_schemas.errors import quote

_CLOCK = re.compile(r"[ T]+(\d{1,2}):(\d\d)(?::(\d\d))? ?([ap]m)?$", re.IGNORECASE)
_NAMED_DAYS = [f"{order} {year}" for order in ("%d %b", "%d %B", "%b %d", "%B %d") for year in ("%y", "%Y")]
_YEARS = range(1971, 9000)


def parse_end(text: str) -> tuple[datetime, bool]:
    """When something ends, and whether this computer's time zone was assumed. A day lasts to its midnight."""
    try:
        moment = _parse(text)
        if moment.year in _YEARS:
            return (moment, False) if moment.tzinfo else (moment.astimezone(), True)
    except OverflowError:
        pass
    raise _unreadable(text)


def _parse(text: str) -> datetime:
    if ":" in text:
        with suppress(ValueError):
            return datetime.fromisoformat(re.sub(r" ?(UTC|GMT|z)$", "Z", text))
    clock = _CLOCK.search(text[:100])
    day = _parse_day(text[: clock.start()] if clock else text[:100], text)
    if not clock:
        return datetime.combine(day + timedelta(days=1), time())
    hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
    try:
        return datetime.combine(day, time(hour, int(clock[2]), int(clock[3] or 0)))
    except ValueError:
        raise _unreadable(text) from None


def _parse_day(text: str, whole: str) -> date:
    plain = " ".join(re.split(r"[-/., ]+", text.strip()))
    forms = ["%Y %m %d", *_NAMED_DAYS, "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"]
    days = set()
    for form in forms:
        with suppress(ValueError):
            days.add(datetime.strptime(f"{plain} Z", f"{form} %z").date())
    if len(days) > 1:
        raise ValueError(f"{quote(whole)} could be {min(days)} or {max(days)}; write it as one of those")
    if not days:
        raise _unreadable(whole)
    return days.pop()


def _unreadable(text: str) -> ValueError:
    return ValueError(f"{quote(text)} is not a time; write it as 2030-11-04 17:00+08:00")
