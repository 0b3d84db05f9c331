"""The web app on a real port, with a secret, and the smallest harvest that has a plan."""

import json
import socket
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import httpx
import uvicorn
from pydantic import SecretStr

from tests.service.running import until
from wheatblend.access.tokens import Access, issue
from wheatblend.settings.web import WebSettings
from wheatblend.web.app import create_app
from wheatblend_schemas.events.envelope import Account

SECRET = "a secret for tests, long enough to pass"
AWKWARD = '../<script>alert("ä")</script>\r\nX-Added: 1 & 100% #?'


def token(role, account=(None, None), life=timedelta(hours=1), secret=SECRET):
    grower, market = account
    access = Access(role=role, grower=grower, market=market, expires=datetime.now(UTC) + life)
    return issue(access, SecretStr(secret))


def event(kind, **data):
    envelope = {"specversion": "1.0", "id": uuid4().hex, "source": "tests", "type": f"wheatblend.{kind}.v1"}
    return {**envelope, "time": datetime.now(UTC).isoformat(), "data": data}


def load(load_id, grade, protein):
    return {"load_id": load_id, "tonnes": "100", "grade": grade, "quality": {"protein": protein}}


def new_account(grower="ash", market="port"):
    return Account(grower, f"{market}-{uuid4().hex[:8]}")


def messages(response):
    """The name and data of each server-sent event."""
    for line in (lines := response.iter_lines()):
        if line.startswith("event: "):
            yield line.removeprefix("event: "), json.loads(next(lines).removeprefix("data: "))


class Site:
    """Requests are the operator's, unless they give another token as `by`."""

    @classmethod
    @contextmanager
    def start(cls, settings, **web):
        app = create_app(settings, WebSettings(**{"http_secret": SECRET, **web}))
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=2, ws="none"))
        with socket.create_server(("127.0.0.1", 0)) as listener:
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            try:
                until(lambda: server.started, "the web app", 30)
                with httpx.Client(base_url=url, trust_env=False, timeout=120) as client:
                    yield cls(client, app, server)
            finally:
                server.should_exit = True
                thread.join()

    @classmethod
    @contextmanager
    def cut_off(cls, no_servers, **web):
        """As a host that read the revocations, and then lost its servers."""
        with cls.start(no_servers, **web) as site:
            site.app.state.backend.registry._loaded = True
            yield site

    def __init__(self, client, app=None, server=None):
        self.client, self.app, self.server = client, app, server

    def request(self, method, path, account=None, *, by=..., query=(), headers=(), stream=False, **body):
        bearer = token("operator") if by is ... else by
        headers = {**({"Authorization": f"Bearer {bearer}"} if bearer else {}), **dict(headers)}
        params = {**(account._asdict() if account else {}), **dict(query)}
        request = self.client.build_request(method, path, params=params, headers=headers, **body)
        return self.client.send(request, stream=stream)

    def get(self, path, account=None, **more):
        return self.request("GET", path, account, **more)

    def post(self, path, account=None, **more):
        return self.request("POST", path, account, **more)

    def send(self, kind, **data):
        response = self.post("/v1/events", json=event(kind, **data))
        assert response.status_code == 202, response.text

    def wait_for(self, path, account, where=lambda data: True):
        """The data of a plan or a status, once it is as wanted."""

        def found():
            response = self.get(path, account)
            return response.is_success and where(data := response.json()["data"]) and data

        return until(found, path, 90)

    def wait_for_uplift(self, account, uplift):
        return self.wait_for("/v1/plan", account, lambda data: data["plan"]["uplift"] == uplift)

    def open_market(self, market, best="H1"):
        grades = [
            {"name": best, "limits": {"protein": {"min": "13"}}},
            {"name": "H2", "limits": {"protein": {"min": "11.5"}}},
        ]
        self.send("standard.published", market=market, grades=grades)
        self.send("prices.changed", market=market, prices={best: "320", "H2": "300"})

    def harvest(self, account=None, best="H1", second_load="L2"):
        """Two loads of 100 t that make one lot of the best grade, for an uplift of 100 t × (320 − 300)."""
        account = account or new_account()
        self.open_market(account.market, best)
        loads = [load("L1", best, "14"), load(second_load, "H2", "12.5")]
        self.send("loads.delivered", **account._asdict(), loads=loads)
        self.wait_for_uplift(account, "2000.00")
        return account
