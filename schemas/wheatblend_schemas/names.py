"""Comparing names as people type them."""

import re
import unicodedata
from functools import lru_cache

_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
# Not a bare `Weight In`, which is the gross.
_IN_A_UNIT = re.compile(r" in (?=%|(percent|t|tonnes|kg|secs?)\b)", re.IGNORECASE)
UNIT_WORDS = frozenset(("pct", "percent", "percentage", "s", "sec", "secs")).union(
    ("kg", "kgs", "hl", "kghl", "t", "mt", "tonne", "tonnes", "lb", "lbs")
)


def words(name: str) -> list[str]:
    """The words of a name, in lower case and without punctuation."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold())


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """What is left of a name without its letter case, accents, spaces and punctuation."""
    letters = unicodedata.normalize("NFKD", "".join(words(name)))
    return "".join(char for char in letters if not unicodedata.combining(char)) or name.strip()


def without_brackets(heading: str) -> str:
    return _BRACKETS.sub(" ", heading).strip() or heading


@lru_cache(maxsize=4096)
def heading_keys(heading: str) -> tuple[str, ...]:
    """The keys that a column may go by: its whole heading, then with ever less of its unit."""
    keys = [key(heading), key(without_brackets(heading))]
    kept = words(_IN_A_UNIT.sub(" ", without_brackets(heading)))
    keys.append(key(" ".join(kept)) or keys[0])
    while len(kept) > 1 and kept[-1] in UNIT_WORDS:
        kept.pop()
        keys.append(key(" ".join(kept)))
    return tuple(dict.fromkeys(keys))


def snake_case(heading: str) -> str:
    """The name of a column that nothing else names: `Zeleny Index (ml)` is `zeleny_index`."""
    return "_".join(words(without_brackets(heading))) or heading


def code_key(code: str) -> str:
    """Like `key`, for a grade or a class, where `A+` is not `A` but `apw 1` is `APW1`."""
    return re.sub(r"\s|(?<=\w)[-_](?=\w)", "", unicodedata.normalize("NFKC", code).casefold())
