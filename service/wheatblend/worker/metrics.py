"""What workers count. `serve` gathers these from all of its processes."""

from typing import get_args

from prometheus_client import Counter, Histogram

from wheatblend.planning.case import SolveKind
from wheatblend_schemas.events.envelope import Topic
from wheatblend_schemas.events.plans import Change, Status

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 5, 10, 30, 60, 300)
_RATIOS = (0, 0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)

EVENTS = Counter("wheatblend_events", "Records read from the input topics.", ["topic"])
DEAD_LETTERS = Counter("wheatblend_dead_letters", "Records sent to the dead letters.", ["topic"])
PLANS = Counter("wheatblend_plans", "Plans published.", ["change", "warm"])
STATUSES = Counter("wheatblend_statuses", "Changes of status published.", ["status"])
ANSWERS = Counter("wheatblend_answers", "Requests to commit or release that were decided.", ["type"])
SOLVE_FAILURES = Counter("wheatblend_solve_failures", "Solves that gave no plan.")
REFUSED_LOTS = Counter("wheatblend_refused_lots", "Lots from the search that the verifier refused.")
DISPROVED_BOUNDS = Counter("wheatblend_disproved_bounds", "Bounds that a verified plan beat.")
CACHE_MISSES = Counter("wheatblend_cache_misses", "Solves for a grower whose model was not in memory.")
RESTORES = Counter("wheatblend_restores", "Times that a worker restored the store from the topics.")
EVENT_TO_PLAN = Histogram(
    "wheatblend_event_to_plan_seconds",
    "From an event's sending to its plan's confirmation.",
    buckets=_SECONDS,
)
SOLVE = Histogram(
    "wheatblend_solve_seconds", "Time spent on one grower's answer or search.", ["kind"], buckets=_SECONDS
)
GAP = Histogram(
    "wheatblend_gap_ratio", "How far a plan is below its bound, as a share of it.", buckets=_RATIOS
)

# A series that first appears with its first count shows Prometheus no increase.
for _topic in (Topic.PRICES, Topic.LOADS, Topic.SETTINGS, Topic.COMMIT_REQUESTS, Topic.COMMITS):
    EVENTS.labels(_topic)
    DEAD_LETTERS.labels(_topic)
for _status in get_args(Status):
    STATUSES.labels(_status)
for _change in get_args(Change):
    PLANS.labels(_change, "true")
    PLANS.labels(_change, "false")
for _kind in get_args(SolveKind):
    SOLVE.labels(_kind)
