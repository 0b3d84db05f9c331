"""A reverse proxy that serves the site under a path, as an operator's would, and that can fail."""

import socket
import threading
from contextlib import suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

PREFIX = "/blend"


class Proxy(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.url = f"http://127.0.0.1:{self.server_port}{PREFIX}"
        self.upstream_port = None
        self.is_cut = False
        self.loses_replies_to = None
        """A route whose requests arrive, but are answered with 504."""
        self.upstreams = set()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def cut(self):
        self.is_cut = True
        for upstream in list(self.upstreams):
            with suppress(OSError):
                upstream.shutdown(socket.SHUT_RDWR)

    def mend(self):
        self.is_cut, self.loses_replies_to = False, None


class _Relay(BaseHTTPRequestHandler):
    def relay(self):
        proxy, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if proxy.is_cut or not self.path.startswith(f"{PREFIX}/"):
            self.send_error(502 if proxy.is_cut else 404)
            return
        path = self.path.removeprefix(PREFIX)
        connection = HTTPConnection("127.0.0.1", proxy.upstream_port)
        connection.request(self.command, path, body or None, {**self.headers, "X-Forwarded-For": "192.0.2.1"})
        proxy.upstreams.add(upstream := connection.sock)
        with suppress(Exception):  # Either end may hang up, as a closed tab does.
            reply = connection.getresponse()
            if path.partition("?")[0] == proxy.loses_replies_to:
                self.send_error(504)
            else:
                self.pass_on(reply)
        proxy.upstreams.discard(upstream)
        connection.close()

    def pass_on(self, reply):
        self.send_response_only(reply.status)
        for name, value in reply.getheaders():
            if name.lower() != "transfer-encoding":
                self.send_header(name, value)
        self.end_headers()
        while chunk := reply.read1():
            self.wfile.write(chunk)

    do_GET = do_POST = relay

    def log_message(self, *_):
        pass
