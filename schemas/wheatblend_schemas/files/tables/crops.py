"""Telling crops apart, by their names and by the codes of their grades."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from wheatblend_schemas.names import key, words
from wheatblend_schemas.standard import Standard

WHEAT = "wheat"
_NAMES = {
    WHEAT: "wheat wht wh w whe durum blé ble weizen trigo",
    "barley": "barley bly ba b orge gerste cebada",
    "canola": "canola rapeseed colza ca",
    "oats": "oats oat",
    "sorghum": "sorghum milo",
    "maize": "maize corn",
    **{name: f"{name} {name}s" for name in words("lupin lentil chickpea pea bean soybean triticale rye")},
}
_GRADE_CODES = {
    WHEAT: "aph ah auh h apw asw agp anw aww auw sfw dr hrw hrs srw cwrs",
    "barley": "bar bfd bfed ma malt",
    "canola": "can cag",
    "sorghum": "sor",
}
_BY_NAME = {word: crop for crop, names in _NAMES.items() for word in names.split()}
_BY_CODE = {word: crop for crop, codes in _GRADE_CODES.items() for word in codes.split()}


@lru_cache(maxsize=1024)
def known_crop(text: str) -> str | None:
    """The crop that a name or a grade's code stands for. In `Barley H1` the name decides."""
    said = words(re.sub(r"\d", " ", text[:100]))
    found = [_BY_NAME[word] for word in sorted(said, key=len, reverse=True) if word in _BY_NAME]
    return next(iter(found), None) or next((_BY_CODE[word] for word in said if word in _BY_CODE), None)


def crop_of(text: str) -> str:
    return known_crop(text) or key(text[:100])


def is_crop_name(text: str) -> bool:
    return any(len(word) > 2 and word in _BY_NAME for word in words(text[:100]))


def crop_to_blend(standard: Standard | None, graded: Iterable[tuple[str, str]]) -> str:
    """The crop that a standard is for: by its grades' codes, or else by the rows that have its grades.

    `graded` has the crop and the grade of each row. With nothing to go by, it is wheat.
    """
    names = {grade.name for grade in standard.grades} if standard else set()
    votes = Counter(filter(None, map(known_crop, sorted(names))))
    votes = votes or Counter(
        crop_of(crop) for crop, grade in dict.fromkeys(graded) if crop and grade in names
    )
    return max(votes, key=lambda crop: (votes[crop], crop == WHEAT), default=WHEAT)
