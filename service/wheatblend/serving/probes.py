"""`/healthz`, `/readyz` and `/metrics`. They need no token, and so show no grower's or market's data."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import REGISTRY, CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from wheatblend.serving.supervisor import Supervised

_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


@dataclass(eq=False)
class Probes(Collector):
    workers: Sequence[Supervised]
    others: Sequence[Supervised]
    metrics_directory: Path

    def unready(self) -> dict[str, str]:
        return {worker.name: reason for worker in self.workers if (reason := worker.why_unready())}

    def refused(self) -> dict[str, str]:
        """The other processes that Kafka refuses. Nothing else about them makes a host unready."""
        return {each.name: beat.unready for each in self.others if (beat := each.heartbeat) and beat.unready}

    def router(self) -> APIRouter:
        router = APIRouter(tags=["operations"])
        registry = CollectorRegistry()
        registry.register(self)

        @router.get("/healthz", responses={503: {"description": "A worker is being replaced."}})
        async def healthz() -> Response:
            """Whether every worker with work waiting is making progress."""
            return _probe_response({w.name: reason for w in self.workers if (reason := w.why_unhealthy())})

        @router.get("/readyz", responses={503: {"description": "A worker cannot work just now."}})
        async def readyz() -> Response:
            """Whether every worker is in the consumer group, Redis answers, and Kafka refuses nothing."""
            return _probe_response(self.unready() | self.refused())

        @router.get("/readyz/writes", responses={503: {"description": "Events cannot be taken just now."}})
        async def ready_for_writes() -> Response:
            """Whether the workers are ready but for Redis: events sent while it is away wait in Kafka."""
            reasons = {worker.name: worker.why_unready(without_redis=True) for worker in self.workers}
            return _probe_response({name: reason for name, reason in reasons.items() if reason})

        @router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
        def metrics() -> Response:
            """Prometheus metrics for all of this host's processes."""
            return Response(generate_latest(registry), media_type=_METRICS_TYPE)

        return router

    def collect(self) -> Iterable[Metric]:
        children = MultiProcessCollector(None, str(self.metrics_directory)).collect()  # type: ignore[no-untyped-call]
        families = {
            family.name: family for family in (*REGISTRY.collect(), *children, *self._process_metrics())
        }
        return [family for name, family in families.items() if name.startswith("wheatblend_")]

    def _process_metrics(self) -> Iterable[Metric]:
        waiting: Counter[str] = Counter()
        for worker in self.workers:
            if heartbeat := worker.heartbeat:
                waiting.update(heartbeat.lag)
        lag = GaugeMetricFamily(
            "wheatblend_lag", "Records that wait for this host's workers.", labels=["topic"]
        )
        for topic, count in waiting.items():
            lag.add_metric([topic], count)
        restarts = CounterMetricFamily("wheatblend_restarts", "Processes replaced.", labels=["process"])
        for process in (*self.workers, *self.others):
            restarts.add_metric([process.name], process.restarts)
        ready = len(self.workers) - len(self.unready())
        return lag, restarts, GaugeMetricFamily("wheatblend_workers_ready", "Workers that can work.", ready)


def _probe_response(faults: Mapping[str, str]) -> Response:
    return JSONResponse({"ok": not faults, "faults": faults}, status_code=503 if faults else 200)
