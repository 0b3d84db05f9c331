"""Dates and times as people write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from wheatblend_schemas.errors import quote

_OFFSETS = {"utc": "Z", "gmt": "Z", "z": "Z", "awst": "+0800", "acst": "+0930", "acdt": "+1030"}
_OFFSETS |= {"aest": "+1000", "aedt": "+1100"}
_CLOCK = re.compile(
    r"(?:[ T,]|at )+(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d))?|(?= ?[ap]m))"
    rf" ?(?P<half>[ap]m)? ?(?P<zone>[-+]\d\d:?\d\d|{'|'.join(_OFFSETS)})?$",
    re.IGNORECASE,
)
_ORNAMENTS = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|(?<=sep)t\b", re.IGNORECASE
)
_NAMED_DAYS = [f"{order} {year}" for order in ("%d %b", "%d %B", "%b %d", "%B %d") for year in ("%y", "%Y")]
_ORDERS = ("%d %m", "%m %d")
_MONTHS = ("%b %Y", "%B %Y", "%m %Y")
_YEARS = range(1971, 9000)


class Period(NamedTuple):
    """The time that a cell names: a day, a month, or a moment, whose start is its end."""

    start: datetime
    end: datetime
    zone_assumed: bool
    """The cell gave no time zone, so this computer's was taken."""


def day_orders(cells: Iterable[str]) -> tuple[str, ...]:
    """Whether dates such as 04/11/2030 have the day or the month first. Both, unless the cells show it."""
    shown = set()
    for found in (found for cell in cells for found in re.finditer(r"\b(\d\d?)[-/.](\d\d?)[-/.]\d\d", cell)):
        shown |= {order for order, day in zip(_ORDERS, found.groups(), strict=True) if int(day) > 12}
    return tuple(shown) if len(shown) == 1 else _ORDERS


def readings(text: str, orders: tuple[str, ...] = _ORDERS) -> list[Period]:
    """Each period that a cell can mean, earliest first, or ValueError if there is none."""
    try:
        found = [(start, end) for start, end in _naive_readings(text[:100], orders) if start.year in _YEARS]
        periods = [
            Period(start, end, False) if start.tzinfo else Period(start.astimezone(), end.astimezone(), True)
            for start, end in found
        ]
    except (OverflowError, ValueError):
        periods = []
    if not periods:
        raise ValueError(f"{quote(text)} is not a time; write it as 2030-11-04 17:00+08:00")
    return sorted(periods)


def _naive_readings(text: str, orders: tuple[str, ...]) -> list[tuple[datetime, datetime]]:
    if ":" in text:
        with suppress(ValueError):
            moment = datetime.fromisoformat(text)
            return [(moment, moment)]
    clock = _CLOCK.search(text)
    plain = " ".join(
        re.split(r"[-/., ]+", _ORNAMENTS.sub("", text[: clock.start()] if clock else text))
    ).strip()
    numeric = [f"{order} {year}" for order in orders for year in ("%Y", "%y")]
    days = _days(plain, ["%Y %m %d", *_NAMED_DAYS, *numeric])
    if clock:
        return [(moment, moment) for moment in (datetime.combine(day, _time(clock)) for day in days)]
    spans = [(day, day + timedelta(days=1)) for day in days]
    # A spreadsheet shows a month as `Dec-30`, whereas `Dec 30` may be a day.
    months = _days(plain, ("%b %y",) if re.fullmatch(r"[A-Za-z]{3}-\d\d", text) else _MONTHS)
    spans += [(first, (first + timedelta(days=31)).replace(day=1)) for first in months]
    return [(datetime.combine(start, time()), datetime.combine(end, time())) for start, end in spans]


def _days(plain: str, forms: Iterable[str]) -> set[date]:
    days = set()
    for form in forms:
        with suppress(ValueError):
            days.add(datetime.strptime(f"{plain} Z", f"{form} %z").date())
    return days


def _time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "pm")
    zone: tzinfo | None = None
    if clock["zone"]:
        zone = datetime.strptime(_OFFSETS.get(clock["zone"].lower(), clock["zone"]), "%z").tzinfo
    return time(hour, int(clock["minute"] or 0), int(clock["second"] or 0), tzinfo=zone)
