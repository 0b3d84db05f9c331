"""The committed schemas say what the models say, and keep what was released."""

import json
from copy import deepcopy

import pytest
from jsonschema import Draft7Validator

from contract.compatibility import breaking_changes, read_baseline
from contract.documents import FOLDER, documents, schemas
from testbed import events
from tests.service.alerts import farm

PLAN, STATUS, ALERT = (
    f"wheatblend.{name}.v1" for name in ("plan.published", "status.changed", "alert.raised")
)
LOADS, HOLD = "wheatblend.loads.delivered.v1", "wheatblend.market.held.v1"


def committed(event_type):
    return Draft7Validator(json.loads((FOLDER / "schemas" / f"{event_type}.json").read_text("utf-8")))


def test_the_committed_documents_have_not_drifted_from_the_models():
    on_disk = {
        path.relative_to(FOLDER).as_posix(): path.read_text("utf-8") for path in FOLDER.rglob("*.json")
    }
    made = documents()
    drifted = sorted(path for path in on_disk | made if on_disk.get(path) != made.get(path))
    assert not drifted, "run: python -m contract"


def test_nothing_released_is_broken():
    assert breaking_changes(read_baseline(), schemas()) == []


def test_a_days_events_in_and_out_fit_their_schemas():
    asked = {"grower": "ash", "market": "port", "request_id": "r", "version": 1, "lot_id": "none"}
    request = events.Event("commit-requests", "ash/port", "commit.requested", asked)
    day = [farm.configured(max_splits="unlimited"), *farm.opening(), farm.prices(H1=None, H2=380.5), request]
    bodies = [
        *map(json.loads, farm.lines(day)),
        *(event.model_dump(mode="json") for event in farm.published(day)),
    ]
    assert {PLAN, STATUS, ALERT, LOADS} < {body["type"] for body in bodies}
    for body in bodies:
        committed(body["type"]).validate(body)
    assert not committed("wheatblend.prices.changed.v1").is_valid(farm.prices(H1=-1).envelope())


def changed(event_type, model, edit):
    released = read_baseline()
    current = deepcopy(released)
    edit(current[event_type]["definitions"][model])
    return breaking_changes(released, current)


def setting(field, **keywords):
    return lambda model: model["properties"].setdefault(field, {}).update(keywords)


@pytest.mark.parametrize(
    ("event_type", "model", "edit", "place"),
    [
        (PLAN, "Lot", lambda model: model["properties"].pop("binding"), "data.plan.lots[].binding"),
        (PLAN, "Plan", lambda model: model["required"].remove("uplift"), "data.plan.uplift"),
        (PLAN, "Plan", setting("uplift", type="number"), "data.plan.uplift"),
        (PLAN, "Plan", lambda model: model["properties"]["splits"].pop("type"), "data.plan.splits"),
        (STATUS, "StatusChanged", setting("status", enum=["current", "asleep"]), "data.status"),
        (LOADS, "Load", lambda model: model["required"].append("grade"), "data.loads[].grade"),
        (LOADS, "Load", lambda model: model["properties"].pop("tags"), "data.loads[].tags"),
        (LOADS, "Load", lambda model: model["properties"]["grade"]["anyOf"].pop(), "data.loads[].grade"),
        (LOADS, "Load", setting("load_id", maxLength=50), "data.loads[].load_id"),
        (LOADS, "Load", setting("load_id", pattern="^T"), "data.loads[].load_id"),
        (LOADS, "Load", lambda model: model.update(additionalProperties=False), "data.loads[]"),
        (HOLD, "MarketHeld", setting("reason", default="why not"), "data.reason"),
    ],
)
def test_a_breaking_change_is_found(event_type, model, edit, place):
    (problem,) = changed(event_type, model, edit)
    assert problem.startswith(f"{event_type}.{place}: ")


def test_a_lost_event_is_a_breaking_change():
    assert breaking_changes({PLAN: read_baseline()[PLAN]}, {}) == [f"{PLAN}: the event is gone"]


@pytest.mark.parametrize(
    ("event_type", "model", "edit"),
    [
        (PLAN, "Lot", setting("site", type="string")),
        (STATUS, "StatusChanged", setting("status", enum=["current"])),
        (LOADS, "Load", setting("truck", type="string")),
        (LOADS, "Load", setting("load_id", maxLength=500, description="Reworded.")),
        (LOADS, "Load", lambda model: model["required"].remove("quality")),
    ],
)
def test_a_harmless_change_is_let_through(event_type, model, edit):
    assert changed(event_type, model, edit) == []
