import asyncio
from contextlib import ExitStack, closing
from datetime import timedelta
from urllib.parse import urlencode

from tests.service.running import until
from tests.service.web.site import Site, load, messages, new_account, token
from wheatblend.kafka.following import latest_then_new
from wheatblend.kafka.reader import Reader
from wheatblend.web.app import end_streams
from wheatblend.web.backend import MOST_STREAMS_FOR_A_GROWER
from wheatblend.web.feed import Follower, Update
from wheatblend_schemas.events.envelope import Topic
from wheatblend_schemas.events.wire import decode


def follow(site, account=None, **more):
    return closing(site.get("/v1/stream", account, stream=True, **more))


def test_a_grower_gets_their_latest_plan_then_each_new_one_and_no_one_elses(site):
    ash = site.harvest()
    box = ash._replace(grower="box")
    with follow(site, ash, by=token("link", ash)) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        stream = messages(response)
        (_, plan), (_, status), (ready, _) = next(stream), next(stream), next(stream)
        assert (plan["data"]["plan"]["uplift"], status["data"]["status"], ready) == (
            "2000.00",
            "current",
            "ready",
        )

        site.send("loads.delivered", **box._asdict(), loads=[load("B1", "H2", "12")])
        site.wait_for("/v1/plan", box)
        site.send("prices.changed", market=ash.market, prices={"H1": "330"})
        name, plan = next(stream)
        assert (name, plan["data"]["grower"], plan["data"]["plan"]["uplift"]) == ("plan", "ash", "3000.00")


def test_with_valuation_events_the_api_the_stream_and_watch_still_give_whole_current_plans(site, service):
    ash = site.harvest()
    site.send("market.configured", market=ash.market, valuation_events=True)
    until(
        lambda: site.get("/v1/market", query={"market": ash.market}).json()["valuation_events"], "the choice"
    )
    with follow(site, ash) as response:
        stream = messages(response)
        assert [next(stream)[0] for _ in range(3)] == ["plan", "status", "ready"]
        site.send("prices.changed", market=ash.market, prices={"H1": "330"})
        _, streamed = next(stream)
    assert streamed == site.get("/v1/plan", ash).json()
    (lot,) = streamed["data"]["plan"]["lots"]
    assert (lot["uplift"], len(lot["parts"])) == ("3000.00", 2)

    async def from_the_topic():
        async with Reader(service.settings, Topic.PLANS) as reader:
            sent = [r async for batch in reader.read({}, await reader.ends()) for r in batch if r.key == key]
            return sent[-1], await anext(latest_then_new(reader, lambda account: account == ash))

    key = ash.key.encode()
    record, watched = asyncio.run(from_the_topic())
    assert decode(record.value).type == "wheatblend.plan.valued.v1"
    assert watched.model_dump(mode="json") == streamed


def test_a_desk_can_follow_a_whole_market_in_brief(site):
    account = new_account("a/b")
    with follow(site, query={"market": account.market, "brief": True}) as response:
        stream = messages(response)
        assert next(stream) == ("ready", {})
        site.harvest(account)
        assert next(data for name, data in stream if name == "plan") == {**account._asdict(), "version": 1}


def test_a_stream_ends_when_its_link_expires(site, planned):
    def names_heard():
        with follow(site, planned, by=token("link", planned, timedelta(seconds=1.5))) as response:
            return [name for name, _ in messages(response)]

    assert until(names_heard, "a stream that opens in time") == ["plan", "status", "ready"]


def test_one_grower_cannot_take_every_stream_and_a_closed_one_is_freed(site, planned):
    def status_of_one_more(by):
        with follow(site, planned, by=by) as response:
            return response.status_code

    link = token("link", planned)
    with ExitStack() as streams:
        for _ in range(MOST_STREAMS_FOR_A_GROWER):
            streams.enter_context(follow(site, planned, by=link))
        assert (status_of_one_more(link), status_of_one_more(...)) == (429, 200)
    until(lambda: status_of_one_more(link) == 200, "a free slot", 10)


def test_a_reader_who_leaves_with_events_unread_is_no_error(site, planned):
    scope = {
        "type": "http",
        "method": "GET",
        "path": "/v1/stream",
        "query_string": urlencode(planned._asdict()).encode(),
        "headers": [(b"authorization", f"Bearer {token('operator')}".encode())],
    }
    sent, stopped = [], asyncio.Event()

    async def stop_reading(message):
        sent.append(message)
        if message["type"] == "http.response.body":
            stopped.set()
            await asyncio.Event().wait()

    async def leave():
        await stopped.wait()
        await asyncio.sleep(0.1)  # For the next events to queue up.
        return {"type": "http.disconnect"}

    loop = site.server.servers[0].get_loop()
    asyncio.run_coroutine_threadsafe(site.app(scope, leave, stop_reading), loop).result(60)
    assert sent[1]["body"].startswith(b"event: plan")


def test_streams_end_cleanly_at_shutdown(service, planned):
    with Site.start(service.settings) as site, follow(site, planned, query={"brief": True}) as response:
        stream = messages(response)
        assert next(stream) == ("ready", {})
        site.server.servers[0].get_loop().call_soon_threadsafe(end_streams, site.app)
        assert list(stream) == []


def test_without_kafka_a_stream_is_refused(lone_site):
    assert lone_site.get("/v1/stream", new_account()).status_code == 503


def test_a_slow_client_skips_to_the_newest_and_never_goes_back():
    follower, account = Follower("port", None), new_account()
    for version in (1, 3, 2):
        follower.offer(Update("plan", account, version, b""))
    asyncio.run(follower.wait(60))
    assert [update.version for update in follower.take()] == [3]
    follower.offer(Update("plan", account, 3, b""))
    assert follower.take() == []
