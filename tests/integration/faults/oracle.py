"""The contract's promises, judged from what the topics hold and from nothing else."""

import itertools
import json
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from testbed.events import Json
from tests.integration.faults.history import Entry, History, Kind, trace
from tests.integration.faults.validity import plan_faults

INBOUND = ("prices", "loads", "settings")
TOPICS = (*INBOUND, "plans", "statuses", "dead-letters")

FINAL = "each grower's last plan is made from the final facts"
VALID = "every plan is valid for the facts that it names"
FORWARD = "a later version is never made from earlier facts"
ONE_CONTENT = "no version has two contents"
DEAD_LETTERS = "the dead letters are the bad events, each with its cause"
PROMISES = (FINAL, VALID, FORWARD, ONE_CONTENT, DEAD_LETTERS)


class Breach(NamedTuple):
    promise: str
    evidence: str


class Oracle:
    """`entries` are in each partition's order; `bad` holds the bytes of the bad events."""

    def __init__(self, entries: Sequence[Entry], bad: Collection[bytes]) -> None:
        self._on: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            self._on[entry.topic].append(entry)
        inbound = [entry for topic in INBOUND for entry in self._on[topic]]
        self._bad = {entry.value: entry for entry in inbound if entry.value in bad}
        self._history: History = trace(entry for entry in inbound if entry.value not in bad)
        deliveries = [
            json.loads(entry.value)["data"] for entry in self._on["loads"] if entry.value not in bad
        ]
        self._plans: dict[str, dict[int, Json]] = {f"{d['grower']}/{d['market']}": {} for d in deliveries}
        for entry in reversed(self._on["plans"]):
            plan = json.loads(entry.value)["data"] | {"published": entry.timestamp}
            self._plans.setdefault(entry.key, {})[plan["version"]] = plan

    def breaches(self) -> list[Breach]:
        return [*self.unfinished(), *self._unsound_plans(), *self._reused_versions()]

    def unfinished(self) -> list[Breach]:
        """The breaches that more time could mend."""
        return [*self._stale_last_plans(), *self._wrong_dead_letters()]

    def _stale_last_plans(self) -> Iterator[Breach]:
        for key, versions in self._plans.items():
            if not versions:
                yield Breach(FINAL, f"{key} has no plan")
                continue
            last = versions[max(versions)]
            final = {kind: self._history[subject][-1].facts for kind, subject in _subjects(last).items()}
            faults = [
                f"not the final {kind}" for kind, names in _NAMES.items() if not names(last, final[kind])
            ]
            for fault in faults or _faults(last, final):
                yield Breach(FINAL, f"{key} version {last['version']}: {fault}")

    def _unsound_plans(self) -> Iterator[Breach]:
        for key, versions in self._plans.items():
            reached: Counter[Kind] = Counter()
            for version, plan in sorted(versions.items()):
                named = self._states_named(plan)
                if unknown := [kind for kind, states in named.items() if not states]:
                    yield Breach(VALID, f"{key} version {version} names {unknown} that there never were")
                    continue
                choices = itertools.product(*(states.values() for states in named.values()))
                if faults := min((_faults(plan, dict(zip(named, c, strict=True))) for c in choices), key=len):
                    yield Breach(VALID, f"{key} version {version}: {'; '.join(faults)}")
                for kind, states in named.items():
                    if onward := [step for step in states if step >= reached[kind]]:
                        reached[kind] = onward[0]
                    else:
                        yield Breach(FORWARD, f"{key} version {version} goes back to earlier {kind}")

    def _states_named(self, plan: Json) -> dict[Kind, dict[int, Json]]:
        """By their place in the history. A plan does not name its split limit, so any so far may be it."""
        return {
            kind: {
                step: state.facts
                for step, state in enumerate(self._history[subject])
                if state.since <= plan["published"]
                and (kind not in _NAMES or _NAMES[kind](plan, state.facts))
            }
            for kind, subject in _subjects(plan).items()
        }

    def _reused_versions(self) -> Iterator[Breach]:
        for topic in ("plans", "statuses"):
            contents: dict[tuple[str, int], Json] = {}
            for entry in self._on[topic]:
                event = json.loads(entry.value)
                version = event["data"]["version"]
                if contents.setdefault((entry.key, version), event) != event:
                    yield Breach(ONE_CONTENT, f"{entry.key} version {version} on {topic}")

    def _wrong_dead_letters(self) -> Iterator[Breach]:
        letters = {entry.value: entry for entry in self._on["dead-letters"]}
        for value in letters.keys() - self._bad.keys():
            yield Breach(DEAD_LETTERS, f"a good event is there: {letters[value]!r:.600}")
        for value, sent in self._bad.items():
            if (letter := letters.get(value)) is None:
                yield Breach(DEAD_LETTERS, f"a bad event is not there: {value!r:.300}")
            elif not (
                letter.key == sent.key
                and letter.headers.get("__connect.errors.topic", b"").endswith(sent.topic.encode())
                and letter.headers.get("__connect.errors.exception.message")
            ):
                yield Breach(DEAD_LETTERS, f"one lacks its key, topic or cause: {letter!r:.600}")


def _subjects(plan: Json) -> dict[Kind, tuple[Kind, str]]:
    grower, market = plan["grower"], plan["market"]
    keys: dict[Kind, str] = {
        "prices": market,
        "standard": market,
        "loads": grower,
        "max_splits": f"{grower}/{market}",
    }
    return {kind: (kind, key) for kind, key in keys.items()}


def _names_prices(plan: Json, prices: Json) -> bool:
    named = plan["prices"]
    return named.keys() == prices.keys() and all(Decimal(named[g]) == Decimal(prices[g]) for g in prices)


def _names_loads(plan: Json, loads: Json) -> bool:
    """Weights are random to 10 kg, so the count and the total tell one state from another."""
    if plan["load_count"] != len(loads):
        return False
    return Decimal(plan["tonnes"]) == sum(Decimal(load["tonnes"]) for load in loads.values())


_NAMES: dict[Kind, Callable[[Json, Json], bool]] = {
    "prices": _names_prices,
    "loads": _names_loads,
    "standard": lambda plan, standard: plan["currency"] == standard.get("currency"),
}


def _faults(plan: Json, facts: dict[Kind, Json]) -> list[str]:
    limit = facts["max_splits"].get("max_splits", 0)
    return list(
        plan_faults(plan["plan"], facts["loads"], facts["standard"]["grades"], facts["prices"], limit)
    )
