"""The demo's day: real events through a real worker, for three synthetic growers."""

import asyncio
import itertools
import time
from collections.abc import AsyncIterator, Collection
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from uuid import uuid4

from wheatblend.access.links import grower_url, market_url
from wheatblend.cli.event_text import headline
from wheatblend.cli.report import counted, money
from wheatblend.cli.sales_report import describe_fill
from wheatblend.cli.terminal import say, show
from wheatblend.errors import Unavailable
from wheatblend.kafka.following import News, latest_then_new
from wheatblend.kafka.reader import Reader
from wheatblend.kafka.sender import Sender
from wheatblend.process.logs import configure_logs
from wheatblend.serving.discovery import announce
from wheatblend.serving.embedded import describe_embedded
from wheatblend.serving.host import Host, running, stop_on_signals
from wheatblend.settings.service import Settings
from wheatblend.synthetic import move_prices, synthetic_loads, synthetic_prices, synthetic_standard
from wheatblend.synthetic.loads import Season
from wheatblend_schemas.events.commits import CommitRequested
from wheatblend_schemas.events.envelope import Account, Data, Topic, new_event
from wheatblend_schemas.events.growers import GrowerConfigured, LoadsDelivered
from wheatblend_schemas.events.markets import PricesChanged, StandardPublished
from wheatblend_schemas.events.outlets import ContractsChanged
from wheatblend_schemas.events.plans import PlanPublished
from wheatblend_schemas.outlets import Contract
from wheatblend_schemas.standard import Prices

_SOURCE = "wheatblend/demo"
_GROWERS: dict[str, tuple[int, Season]] = {
    "farm-a": (40, "normal"),
    "farm-b": (200, "dry"),
    "farm-c": (700, "wet"),
}
_LATE_GROWER, _LATE_LOADS = "farm-b", 25
_SPLITS, _RISE = 2, 4
_CONTRACT_GROWER, _CONTRACT_GRADE, _CONTRACT_TONNES = "farm-a", "APW1", 400
_CONTRACT_PREMIUM, _WASHOUT_FEE = 25, 10
_PATIENCE_SECONDS = 180
_TICK_SECONDS = 5


async def run_demo(given: Settings, *, live: bool) -> None:
    # Refinements would come in among the steps, so only the live demo has them.
    update: dict[str, object] = {} if live else {"refine_seconds": 0.0}
    if "log_level" not in given.model_fields_set:
        update["log_level"] = "error"
    if given.kafka_brokers and "topic_prefix" not in given.model_fields_set:
        update["topic_prefix"] = "wheatblend-demo"  # Synthetic growers stay out of a real service's topics.
    given = given.model_copy(update=update)
    configure_logs(given, "demo")
    embedded = describe_embedded(given)
    show(
        f"Starting a worker, with {embedded}." if embedded else f"Starting a worker on {given.topic_prefix}.*"
    )

    stop = stop_on_signals()
    async with running(given, workers=1, workers_only=not live) as host:
        market = f"demo-{uuid4().hex[:6]}" if given.redis_url else "demo"
        tasks = [asyncio.create_task(_play(host, market, bool(embedded))), asyncio.create_task(stop.wait())]
        done, unfinished = await asyncio.wait(tasks, return_when="FIRST_COMPLETED")
        for task in unfinished:
            task.cancel()
        await asyncio.wait(tasks)
        for task in done:
            task.result()


async def _play(host: Host, market: str, embedded: bool) -> None:
    async with AsyncExitStack() as stack:
        sender = await stack.enter_async_context(Sender(host.settings))
        reader = await stack.enter_async_context(Reader(host.settings, Topic.PLANS, Topic.STATUSES))
        news = latest_then_new(reader, lambda account: account.market == market, start=await reader.ends())
        await anext(news)
        day = _Day(market, sender, news)
        await day.open()
        await day.trade()
        if host.url is None:
            show("Done. `wheatblend demo --live` keeps prices moving, with web pages to watch them on.")
            return
        if embedded:
            stack.enter_context(announce(host.settings))
        show(f"The market's desk:  {market_url(host.url, market)}")
        show(f"A grower's page:    {grower_url(host.url, Account(_LATE_GROWER, market))}")
        say(f"Prices now move every {_TICK_SECONDS} s. Ctrl-C stops.")
        for seed in itertools.count(100):
            await asyncio.sleep(_TICK_SECONDS)
            await day.send(day.priced(move_prices(synthetic_prices(1), seed)))


@dataclass
class _Day:
    market: str
    sender: Sender
    news: AsyncIterator[News | None]
    plans: dict[str, PlanPublished] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._harvests = {
            grower: synthetic_loads(count + _LATE_LOADS * (grower == _LATE_GROWER), seed, season)
            for seed, (grower, (count, season)) in enumerate(_GROWERS.items(), start=1)
        }

    async def open(self) -> None:
        """Growers wait for prices, so the first plans come only with the first step."""
        standard = synthetic_standard()
        await self.send(StandardPublished.of(self.market, standard))
        for grower, (count, _) in _GROWERS.items():
            await self.send(GrowerConfigured(grower=grower, market=self.market, max_splits=_SPLITS))
            await self.send(self._delivered(grower, slice(count)))
        loads = sum(count for count, _ in _GROWERS.values())
        show(f"Sent a synthetic harvest: {len(standard.grades)} grades, and {loads} loads of 3 growers.")
        waiting = set(_GROWERS)
        while waiting:
            waiting.discard((await self._next()).data.grower)
        show()

    async def trade(self) -> None:
        prices = synthetic_prices(1)
        await self._step("The market opens.", self.priced(prices), _GROWERS)
        prices = move_prices(prices, 2)
        await self._step("The spreads between grades move.", self.priced(prices), _GROWERS)
        prices = Prices(bids={grade: price + _RISE for grade, price in prices.bids.items()})
        await self._step(f"Every price rises by ${_RISE}.", self.priced(prices), _GROWERS)
        late = self._delivered(_LATE_GROWER, slice(-_LATE_LOADS, None))
        await self._step(f"{_LATE_GROWER} delivers {_LATE_LOADS} more loads.", late, [_LATE_GROWER])
        await self._sell_forward(prices)
        last = self.plans[_LATE_GROWER]
        if lot := max(last.plan.lots, key=lambda lot: lot.uplift, default=None):
            sale = CommitRequested(
                grower=last.grower,
                market=self.market,
                request_id="sale-1",
                version=last.version,
                lot_id=lot.lot_id,
            )
            await self._step(
                f"{last.grower} sells its lot of {lot.tonnes:,} t of {lot.grade}.", sale, [last.grower]
            )

    async def _sell_forward(self, prices: Prices) -> None:
        contract = Contract(
            contract_id="FWD-1",
            buyer="Synthetic Mill",
            prices={_CONTRACT_GRADE: prices.bids[_CONTRACT_GRADE] + _CONTRACT_PREMIUM},
            tonnes=_CONTRACT_TONNES,
            washout_fee=_WASHOUT_FEE,
        )
        story = f"{_CONTRACT_GROWER} sells {_CONTRACT_TONNES} t of {_CONTRACT_GRADE} forward."
        signed = ContractsChanged(grower=_CONTRACT_GROWER, market=self.market, contracts=(contract,))
        await self._step(story, signed, [_CONTRACT_GROWER])

    def priced(self, prices: Prices) -> PricesChanged:
        return PricesChanged(market=self.market, prices=dict(prices.bids))

    async def send(self, data: Data) -> None:
        await self.sender.send(new_event(data, source=_SOURCE))

    def _delivered(self, grower: str, which: slice) -> LoadsDelivered:
        return LoadsDelivered(grower=grower, market=self.market, loads=tuple(self._harvests[grower][which]))

    async def _step(self, story: str, data: Data, growers: Collection[str]) -> None:
        show(story)
        began, waiting = time.monotonic(), set(growers)
        await self.send(data)
        while waiting:
            news = (await self._next()).data
            if not isinstance(news, PlanPublished):
                if news.status == "failed":
                    raise Unavailable(f"the plan of {news.grower} failed: {news.reason}")
                continue
            before, self.plans[news.grower] = self.plans.get(news.grower), news
            if before is None or before.facts != news.facts:
                waiting.discard(news.grower)
                show(f"  {(time.monotonic() - began) * 1000:4.0f} ms  {news.grower}  {headline(news)}")
                _show_changes(news)
        show()

    async def _next(self) -> News:
        try:
            event = await asyncio.wait_for(anext(self.news), _PATIENCE_SECONDS)
        except TimeoutError:
            raise Unavailable("the worker does not answer; WHEATBLEND_LOG_LEVEL=info shows its log") from None
        assert event
        return event


def _show_changes(news: PlanPublished) -> None:
    if (changes := news.changes) is None:
        return
    causes = {
        "prices": changes.from_prices,
        "reblending": changes.from_reblending,
        "the contract": changes.from_outlets,
        "the sale": changes.from_commits,
    }
    told = [
        f"{money(amount, news.currency, signed=True)} from {cause}"
        for cause, amount in causes.items()
        if amount
    ]
    moved = counted(len(changes.moved), "load") if changes.moved else "no load"
    show(f"{'':19}{', '.join(told) or 'the same uplift'}; {moved} moved")
    for fill in news.plan.contracts or ():
        show(f"{'':19}{describe_fill(fill, news.currency)}")
