"""What a status says of grain: that it is there to blend, or why it is not."""

import re
from enum import Enum, auto
from functools import lru_cache

from wheatblend_schemas.names import words


class Meaning(Enum):
    AVAILABLE = auto()
    NEUTRAL = auto()
    """Says nothing about a sale, as `Delivered` does."""
    SOLD = auto()
    """Or otherwise passed on: transferred, outturned or already optimised."""
    PART_SOLD = auto()
    CANCELLED = auto()
    HELD = auto()
    UNKNOWN = auto()


def any_of(pattern: str) -> re.Pattern[str]:
    """Finds any of some whole words or phrases, divided by `|`, in the result of `phrase`."""
    return re.compile(rf"\b(?:{pattern})\b")


def phrase(text: str) -> str:
    return " ".join(words(text[:200].replace("%", " pct ").replace("#", " no ")))


_PASSED_ON = (
    "sold|transferred|traded|(?:cr)?optimi[sz]ed|contracted|allocated|committed|nominated|outturned|outloaded"
    "|priced|settled|applied|pooled|swapped"
)
_SOLD = any_of(f"{_PASSED_ON}|presold|paid|forward|sale|cash|contract|pool|spot|outturn|outload|transfer out")
_STILL_TO_SELL = any_of(
    f"(?:un|non ?|not (?:yet |been )*|never |(?:to|can|will|may) be )(?:{_PASSED_ON})"
    "|for (?:sale|transfer)|to (?:sell|transfer)|no (?:sale|contract)"
)
_PART = any_of(r"part|partly|partial|partially|half|some|(?!100 pct)\d+ ?(?:t|mt|tonnes|pct)")
_UNDECIDED = any_of("pending|awaiting|offered|requested|in|from")
_CANCELLED = any_of("cancell?ed|void|voided|reversed?|reversal|rejected|deleted?|superseded")
_BARRED = any_of("unavailable|ineligible|not (?:available|for sale)")
_HELD = any_of(
    "hold|held|blocked|locked|frozen|quarantined?|lien|encumbered|pledged|transfer|out|outbound|reserved"
    "|offered|(?:on|under) offer|excluded?|duplicate"
)
_AVAILABLE = any_of(
    "avail|available|warehous(?:e|ed|ing)|stored?|storage|(?:in )?stock|on ?hand|instore|whse"
)
_NEUTRAL = any_of(
    "open|ok|active|delivered|received|accepted|free|completed?|confirmed|final|approved|posted|in|inbound"
    "|finali[sz]ed|processed|verified|valid|current|weighed|graded|tipped|unloaded|receival|delivery"
)


@lru_cache(maxsize=4096)
def meaning(text: str) -> Meaning:
    said = phrase(text)
    if _BARRED.search(said):
        return Meaning.HELD
    rest, still_to_sell = _STILL_TO_SELL.subn("", said)
    if _CANCELLED.search(rest):
        # `Sale cancelled` is about the sale, and may leave the grain free.
        return Meaning.UNKNOWN if _SOLD.search(rest) or "not" in rest.split() else Meaning.CANCELLED
    if _SOLD.search(rest):
        if _PART.search(rest) or still_to_sell:
            return Meaning.PART_SOLD
        return Meaning.HELD if _UNDECIDED.search(rest) and "sold" not in rest.split() else Meaning.SOLD
    if {"not", "no", "ex", "off"}.intersection(rest.split()):
        return Meaning.UNKNOWN
    if _HELD.search(rest):
        return Meaning.HELD
    if still_to_sell or _AVAILABLE.search(rest):
        return Meaning.PART_SOLD if _PART.search(rest) else Meaning.AVAILABLE
    return Meaning.UNKNOWN if _NEUTRAL.sub("", rest).strip() else Meaning.NEUTRAL
