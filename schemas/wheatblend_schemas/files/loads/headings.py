"""The headings that handlers and growers give to the fields of a loads file."""

from collections.abc import Mapping
from dataclasses import replace

from wheatblend_schemas.files.tables.layout import TableLayout, numbered, paired
from wheatblend_schemas.names import key, words
from wheatblend_schemas.spelling import attributes_of
from wheatblend_schemas.standard import Standard

_WEIGHT = "tonnes, tons, tonnage, weight, wt, wgt, mass, qty, quantity"

LOADS = TableLayout(
    "loads",
    {
        "load_id": (
            "load id",
            numbered("ticket, docket, tkt, weigh note, weighbill"),
            numbered(paired("weighbridge, delivery, receival, scale, weigh, load", "ticket, docket")),
            numbered("load, delivery, receival, receipt"),
            "id, ref, reference",
            numbered("consignment, truck load, grain receipt, sample") + ", load name",
            "no, number, #",
        ),
        "gross": (
            paired("gross", f", truck, {_WEIGHT}")
            + ", weigh in, "
            + paired("in, loaded, full", "weight, wt"),
            paired("first, 1st", "weight, wt, weigh"),
        ),
        "tare": (
            paired("tare", f", truck, {_WEIGHT}") + ", weigh out, " + paired("out, empty", "weight, wt"),
            paired("second, 2nd", "weight, wt, weigh"),
        ),
        "remaining": (paired("available, unsold, remaining, balance", _WEIGHT + ", t"),),
        "unit": ("uom, unit of measure, " + paired(f"{_WEIGHT}, net", "unit, units, uom"), "unit, units"),
        "tonnes": (
            "tonnes, net, nett, " + paired("net, nett", _WEIGHT),
            "tonne, tons, tonnage, metric tons, metric tonnes, weight, wt, wgt, mass, kg, kilograms, t, mt, "
            + paired("load", _WEIGHT),
            paired("delivered, received", _WEIGHT + ", t, kg"),
            "quantity, qty, total tonnes, load size, amount t, volume t",
        ),
        "highest_grade": (
            "highest grade, max grade, maximum grade, top grade, site highest grade, service cap, grade cap",
        ),
        "grade": (
            "grade, grade as received, " + paired("received, receival, pay", "grade"),
            "bin grade, grade code",
            paired("rec, delivered, delivery, paid, payment, current, wheat, quality", "grade"),
            "original grade, grade name, grd",
        ),
        "variety_class": ("variety class, wheat class, variety classification", "class, classification"),
        "crop": (
            "commodity, crop, commodity name",
            "grain, grain type, crop type, commodity type",
            "commodity code, cereal, product",
        ),
        "status": ("status, ticket status, load status", "sale status, stock status, availability"),
        "sold": ("sold",),
        "transferred": ("transferred",),
        "optimised": ("croptimised, croptimized, optimised, optimized",),
        "sale": ("date sold, sold date, sale date", "date traded", "sold to"),
        "grower": (
            numbered("NGR, NGR card, grower NGR"),
            numbered("grower"),
            numbered("farmer, producer, grower account"),
        ),
        "grower_name": (
            "grower name, trading name, account name",
            paired("farmer, producer, owner, client, customer", "name"),
            numbered("account, owner, client, customer, supplier, vendor, entity"),
        ),
        "season": ("season, crop year, harvest year",),
        "site": ("site, site name, receival site, delivery site", "site code, location, depot, silo"),
    },
    required=("load_id", "tonnes"),
    instead={"tonnes": (("gross", "tare"), ("remaining",))},
    barred={
        "tonnes": frozenset(words("gross tare sold transferred outturned allocated nominated test")),
        "grower": frozenset(["pct"]),
        "grower_name": frozenset(["pct"]),
    },
)
_CONTRACT_FIELDS = ("load_id", "tonnes", "grade", "variety_class")


def loads_layout(standard: Standard | None, given: Mapping[str, str]) -> TableLayout:
    """An attribute may have any name, even one such as `weight` that would otherwise mean a field."""
    taken = {key(name) for name in attributes_of(standard)} if standard else set()
    taken -= {key(name) for name in _CONTRACT_FIELDS}
    fields = {
        name: [",".join(each for each in rank.split(",") if key(each) not in taken) for rank in ranks]
        for name, ranks in LOADS.fields.items()
        if key(name) not in taken
    }
    return replace(LOADS, fields=fields).with_given(given)
