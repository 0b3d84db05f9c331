"""The headings that handlers and growers give to the fields of a loads file."""

from collections.abc import Mapping
from dataclasses import replace

from wheatblend_schemas.files.tables.layout import Layout, paired
from wheatblend_schemas.names import key
from wheatblend_schemas.spelling import attributes_of
from wheatblend_schemas.standard import Standard

_WEIGHT = "tonnes, tons, tonnage, weight, wt, wgt, mass, qty, quantity"


def _numbered(nouns: str) -> str:
    return paired(nouns, ", no, nr, num, number, id, ref, code")


LOADS = Layout(
    "loads",
    {
        "load_id": (
            "load id",
            _numbered("ticket, docket, tkt, weigh note, weighbill"),
            _numbered(paired("weighbridge, delivery, receival, scale, weigh, load", "ticket, docket")),
            _numbered("load, delivery, receival, receipt"),
            "id, ref, reference",
            _numbered("consignment, truck load, grain receipt, sample") + ", load name",
            "no, number, #",
        ),
        "tonnes": (
            # Where what is left to sell differs from what was delivered, a person must choose.
            "tonnes, net, nett, available t, " + paired("net, nett, available, unsold", _WEIGHT),
            "tonne, tons, tonnage, metric tons, metric tonnes, weight, wt, wgt, mass, kg, kilograms, t, mt, "
            + paired("load", _WEIGHT),
            paired("delivered, received", _WEIGHT + ", t, kg"),
            "quantity, qty, total tonnes, load size, amount t, volume t",
        ),
        "highest_grade": ("highest grade, max grade, maximum grade, top grade, site highest grade",),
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
            _numbered("NGR, NGR card, grower NGR"),
            _numbered("grower"),
            _numbered("farmer, producer, grower account"),
        ),
        "grower_name": (
            "grower name, trading name, account name",
            paired("farmer, producer, owner, client, customer", "name"),
            _numbered("account, owner, client, customer, supplier, vendor, entity"),
        ),
        "season": ("season, crop year, harvest year",),
        "site": ("site, site name, receival site, delivery site", "site code, location, depot, silo"),
    },
    required=("load_id", "tonnes"),
    nameable=None,
)
_CONTRACT_FIELDS = ("load_id", "tonnes", "grade", "variety_class")


def loads_layout(standard: Standard | None, given: Mapping[str, str]) -> Layout:
    """An attribute may have any name, even one such as `weight` that would otherwise mean a field."""
    taken = {key(name) for name in attributes_of(standard)} if standard else set()
    taken -= {key(name) for name in _CONTRACT_FIELDS}
    fields = {
        name: [",".join(each for each in rank.split(",") if key(each) not in taken) for rank in ranks]
        for name, ranks in LOADS.fields.items()
        if key(name) not in taken
    }
    return replace(LOADS, fields=fields).with_given(given)
