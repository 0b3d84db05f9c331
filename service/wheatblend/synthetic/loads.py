"""Synthetic truck loads. Loads from one paddock are alike, and paddocks differ with the season."""

from decimal import Decimal
from functools import cache
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from wheatblend.synthetic.grades import CHART, DEFECT_LIMITS, MILLING, synthetic_standard
from wheatblend_schemas.loads import Load

Season = Literal["normal", "dry", "wet", "mixed"]
SEASONS: tuple[Season, ...] = get_args(Season)

Numbers = NDArray[np.float64]

_WEATHER = {"normal": (0.1, 0.1), "dry": (0.9, 0.0), "wet": (0.0, 0.9), "mixed": (0.75, 0.75)}
"""How hard drought, and then rain at harvest, hit the typical paddock."""
_CLASSES = {"APH": 0.14, "AH": 0.36, "APW": 0.27, "ASW": 0.08, "ANW": 0.06, "ADR": 0.05, "SOFT": 0.04}
"""Each class's share of paddocks."""
_PROTEIN = {"APH": 13.1, "AH": 11.7, "APW": 10.4, "ASW": 9.5, "ANW": 10.5, "ADR": 12.4, "SOFT": 9.2}
_RAIN_DEFECTS = ("sprouted", "black_point", "pink_stained", "weather_moulded")
_DROUGHT_DEFECTS = ("unmillable", "frosted", "green_grains", "sand")
_WHOLE_NUMBERS = {"falling_number", *(name for name, row in DEFECT_LIMITS.items() if "." not in row[0])}
_SITES = ("North", "Central", "South")


def synthetic_loads(count: int, seed: int, season: Season = "normal") -> list[Load]:
    """One grower's harvest, in order of delivery. Harvests with different seeds share no load id."""
    if count < 0 or season not in SEASONS:
        raise ValueError(f"a harvest needs a count from 0 and one of {SEASONS}, not {count} and {season!r}")
    random = np.random.default_rng([seed % 2**64, SEASONS.index(season)])
    paddocks = 3 + round(count**0.5)
    paddock = np.sort(random.integers(paddocks, size=count))
    classes = random.choice(list(_CLASSES), size=paddocks, p=list(_CLASSES.values()))[paddock].tolist()
    sites = random.choice(_SITES, size=paddocks)[paddock].tolist()
    results = _as_reported(_draw_results(random, paddock, paddocks, classes, season))
    steps = np.clip(random.normal(random.choice([2400, 2900, 4300], paddocks)[paddock], 180), 500, None)

    tenths = np.rint(10 * np.array(list(results.values()))).astype(int).tolist()
    columns = [
        map(_whole if name in _WHOLE_NUMBERS else _tenth, row)
        for name, row in zip(results, tenths, strict=True)
    ]
    rows = zip(steps.tolist(), _grade_alone(results, classes), classes, sites, *columns, strict=True)
    # Validation would take nine tenths of the time, so a test does it instead.
    return [
        Load.model_construct(
            load_id=f"T{seed}-{number:04d}",
            tonnes=Decimal(2 * round(weight / 2)).scaleb(-2),
            grade=grade,
            variety_class=variety_class,
            highest_grade=None,
            quality=dict(zip(results, quality, strict=True)),
            tags={"site": site},
        )
        for number, (weight, grade, variety_class, site, *quality) in enumerate(rows, start=1)
    ]


def _draw_results(
    random: np.random.Generator, paddock: NDArray[np.int64], paddocks: int, classes: list[str], season: Season
) -> dict[str, Numbers]:
    def scatter(between_paddocks: float, between_loads: float) -> Numbers:
        shared = random.normal(0, between_paddocks, paddocks)[paddock]
        return shared + random.normal(0, between_loads, len(paddock))

    drought, rain = (hit * random.gamma(3, 1 / 3, paddocks)[paddock] for hit in _WEATHER[season])
    class_protein = np.array([_PROTEIN[name] for name in classes])
    results = {
        "protein": class_protein + 0.7 * drought - 0.3 * rain + scatter(0.8, 0.4),
        "moisture": 10.7 - 0.7 * drought + 1.2 * rain + scatter(0.5, 0.4),
        "test_weight": 80.5 - 2.6 * drought - 2.2 * rain + scatter(1.4, 0.9),
        "screenings": (2.7 + 2.3 * drought) * np.exp(scatter(0.3, 0.2)),
        "falling_number": np.maximum(62, 405 - 85 * rain + scatter(28, 24)),
    }
    for defect, limits in DEFECT_LIMITS.items():
        weather = rain if defect in _RAIN_DEFECTS else drought if defect in _DROUGHT_DEFECTS else 0
        results[defect] = float(limits[MILLING]) * (0.36 + 0.3 * weather) * np.exp(scatter(0.42, 0.26))
    return results


def _as_reported(results: dict[str, Numbers]) -> dict[str, Numbers]:
    """Rounded as on a ticket, and no worse than the last grade, since a handler turns such loads away."""
    low, high = _chart_limits(tuple(results))
    return {
        name: np.round(np.clip(values, low[-1, column], high[-1, column]), 0 if name in _WHOLE_NUMBERS else 1)
        for column, (name, values) in enumerate(results.items())
    }


def _grade_alone(results: dict[str, Numbers], classes: list[str]) -> list[str]:
    """The first grade of the chart that each load meets."""
    low, high = _chart_limits(tuple(results))
    by_load = np.array(list(results.values())).T[:, None, :]
    meets = ((low <= by_load) & (by_load <= high)).all(axis=2)
    takes = {name: [not row.classes or name in row.classes.split() for row in CHART] for name in set(classes)}
    meets &= np.array([takes[name] for name in classes], dtype=bool).reshape(meets.shape)
    return [CHART[index].name for index in meets.argmax(axis=1)]


@cache
def _chart_limits(attributes: tuple[str, ...]) -> tuple[Numbers, Numbers]:
    """The minimums and the maximums, by grade and attribute."""
    grades = synthetic_standard().grades
    low, high = np.zeros((len(grades), len(attributes))), np.full((len(grades), len(attributes)), np.inf)
    for row, grade in enumerate(grades):
        for attribute, limit in grade.limits.items():
            low[row, attributes.index(attribute)] = limit.min or 0
            high[row, attributes.index(attribute)] = limit.max or np.inf
    return low, high


@cache
def _tenth(tenths: int) -> Decimal:
    return Decimal(tenths).scaleb(-1)


@cache
def _whole(tenths: int) -> Decimal:
    return Decimal(tenths // 10)
