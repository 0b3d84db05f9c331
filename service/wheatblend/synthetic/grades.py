"""A synthetic standard of 26 grades and 20 attributes, shaped like an Australian handler's chart."""

from decimal import Decimal
from typing import NamedTuple

from wheatblend_schemas.standard import Grade, Limit, Standard

MILLING, UTILITY, FEED = range(3)
"""How clean a grade's grain must be: an index into each row of DEFECT_LIMITS."""

DEFECT_LIMITS = {
    "unmillable": ("0.6", "1.3", "2.5"),
    "sprouted": ("0.5", "2.0", "12.0"),
    "black_point": ("5.0", "14.0", "45.0"),
    "pink_stained": ("2.0", "4.5", "6.0"),
    "weather_moulded": ("8", "18", "36"),
    "frosted": ("1.0", "3.0", "15.0"),
    "green_grains": ("1.0", "2.5", "12.0"),
    "heat_damaged": ("0.5", "1.0", "4.0"),
    "insect_bored": ("1.0", "2.0", "4.0"),
    "small_weed_seeds": ("0.6", "1.2", "1.6"),
    "wild_oats": ("45", "120", "160"),
    "other_cereals": ("30", "60", "140"),
    "radish_pods": ("6", "12", "20"),
    "sand": ("20", "45", "55"),
    "snails": ("1.0", "3.0", "8.0"),
}

_HARD = "APH AH"
_PREMIUM = "APH AH APW"
_WHITE = "APH AH APW ASW ANW"


class ChartLine(NamedTuple):
    """One line of the chart."""

    name: str
    typical_price: int
    classes: str
    protein_min: str | None
    protein_max: str | None
    test_weight_min: int
    screenings_max: int
    falling_number_min: int | None
    cleanness: int


CHART = (
    ChartLine("APH1", 418, "APH", "14.0", None, 76, 5, 350, MILLING),
    ChartLine("DR1", 412, "ADR", "13.0", None, 76, 5, 300, MILLING),
    ChartLine("APH2", 404, "APH", "13.0", None, 76, 5, 350, MILLING),
    ChartLine("H1", 391, _HARD, "13.0", None, 76, 5, 300, MILLING),
    ChartLine("DR2", 385, "ADR", "11.5", None, 76, 5, 300, MILLING),
    ChartLine("ANW1", 379, "ANW", "9.5", "11.5", 76, 5, 300, MILLING),
    ChartLine("H2", 373, _HARD, "11.5", None, 76, 5, 300, MILLING),
    ChartLine("SFE1", 366, "SOFT", None, "9.5", 76, 5, 300, MILLING),
    ChartLine("AUH1", 361, _HARD, "13.0", None, 73, 8, 280, UTILITY),
    ChartLine("APW1", 355, _PREMIUM, "10.5", None, 76, 5, 300, MILLING),
    ChartLine("DR3", 351, "ADR", "10.0", None, 71, 10, 200, UTILITY),
    ChartLine("AUH2", 348, _HARD, "11.5", None, 71, 10, 250, UTILITY),
    ChartLine("APW2", 345, _PREMIUM, "10.0", None, 76, 5, 300, MILLING),
    ChartLine("ANW2", 342, "ANW", None, "13.0", 73, 9, 300, MILLING),
    ChartLine("SFE2", 340, "SOFT", None, "10.8", 74, 8, 280, MILLING),
    ChartLine("ASW9", 338, _WHITE, "9.0", None, 76, 5, 300, MILLING),
    ChartLine("ASW1", 333, _WHITE, None, None, 76, 5, 300, MILLING),
    ChartLine("APWU", 329, _PREMIUM, "10.5", None, 73, 8, 270, UTILITY),
    ChartLine("ASWS", 326, _WHITE, None, None, 74, 10, 300, MILLING),
    ChartLine("AGP1", 321, "", None, None, 68, 10, 250, UTILITY),
    ChartLine("HPS1", 317, _HARD, "11.5", None, 68, 22, 250, FEED),
    ChartLine("AGP2", 313, "", None, None, 68, 14, 180, UTILITY),
    ChartLine("AUW1", 309, "", "10.5", None, 68, 22, 220, FEED),
    ChartLine("SFW1", 304, "", None, None, 70, 10, None, FEED),
    ChartLine("FED1", 296, "", None, None, 62, 15, None, FEED),
    ChartLine("FED2", 282, "", None, None, 58, 28, None, FEED),
)
"""Dearest first. The last grade takes every load that the generator makes."""


def synthetic_standard() -> Standard:
    """The chart alone: every attribute blends as a mean, and no scheme rule is set."""
    return Standard(grades=tuple(_grade(row) for row in CHART))


def _grade(row: ChartLine) -> Grade:
    ranges = {
        "protein": (row.protein_min, row.protein_max),
        "moisture": (None, "12.5" if row.cleanness == MILLING else "13.5"),
        "test_weight": (row.test_weight_min, None),
        "screenings": (None, row.screenings_max),
        "falling_number": (row.falling_number_min, None),
    } | {defect: (None, limits[row.cleanness]) for defect, limits in DEFECT_LIMITS.items()}
    limits = {
        attribute: Limit(min=Decimal(low) if low else None, max=Decimal(high) if high else None)
        for attribute, (low, high) in ranges.items()
        if low or high
    }
    return Grade(name=row.name, classes=tuple(row.classes.split()), limits=limits)
