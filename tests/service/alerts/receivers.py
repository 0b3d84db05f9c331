"""A webhook receiver and a mail server, on loopback."""

import json
import threading
import time
from base64 import b64encode
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from aiosmtpd.controller import Controller
from standardwebhooks import Webhook

from testbed.processes import HOST, free_port

SECRET = "whsec_" + b64encode(b"a secret that is only for tests").decode()
LOOPBACK = f"{HOST}/32"


class Call(NamedTuple):
    headers: dict
    body: bytes
    status: int | None
    path: str
    time: float

    @property
    def id(self):
        return self.headers["webhook-id"]

    def verified(self, secret=SECRET):
        return Webhook(secret).verify(self.body, self.headers)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        receiver, status = self.server, self.server.status
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        receiver.calls.append(
            Call(
                {name.lower(): text for name, text in self.headers.items()},
                body,
                status,
                self.path,
                time.monotonic(),
            )
        )
        if status is None:
            receiver.closing.wait()
            return
        self.send_response(status)
        for name, text in {"content-length": str(len(receiver.body)), **receiver.headers}.items():
            self.send_header(name, text)
        self.end_headers()
        self.wfile.write(receiver.body)

    do_GET = do_POST

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    """Answers with `status`, which a test may change. With None it never answers."""

    request_queue_size = 256

    def __init__(self, status=204, headers=None, body=b""):
        super().__init__((HOST, 0), _Handler)
        self.status, self.headers, self.calls, self.closing = status, headers or {}, [], threading.Event()
        self.body = body
        self.url = f"http://{HOST}:{self.server_port}/hook"

    @property
    def taken(self):
        return [call for call in self.calls if call.status == 204]

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class Mailbox(NamedTuple):
    url: str
    messages: list

    async def handle_DATA(self, _server, _session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


@contextmanager
def mailbox():
    port = free_port()
    box = Mailbox(f"mailto://{HOST}:{port}?from=desk@blend.example&to=ash@farm.example", [])
    server = Controller(box, hostname=HOST, port=port, server_hostname="localhost", ready_timeout=60)
    server.start()
    try:
        yield box
    finally:
        server.stop()


def webhook(name, receiver, **more):
    return {"name": name, "webhook": receiver.url, "secret": SECRET, **more}


def destinations_file(folder, *destinations):
    path = folder / "destinations.toml"
    tables = (
        "".join(f"{key} = {json.dumps(value)}\n" for key, value in each.items()) for each in destinations
    )
    path.write_text("".join(f"[[destination]]\n{table}" for table in tables))
    return path
