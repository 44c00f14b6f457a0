"""A stand-in for an unreliable network or proxy, in front of a server that a test started."""

import contextlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import httpx


class Seen(NamedTuple):
    method: str
    path: str
    headers: dict
    body: bytes


class Reply(NamedTuple):
    status: int
    body: bytes = b""
    headers: dict | None = None


LOSE_REQUEST = "lose the request"
LOSE_REPLY = "lose the reply"
CUT_REPLY = "cut the reply short"


class Relay(ThreadingHTTPServer):
    """`decide(request)` returns a Reply to give, one of the faults, or None to pass it on."""

    daemon_threads = True

    def __init__(self, target=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.target = target and httpx.Client(base_url=target, timeout=200, trust_env=False)
        self.seen = []
        self.script = []
        self.decide = lambda _request: self.script.pop(0) if self.script else None

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        if self.target:
            self.target.close()

    def posts(self):
        return [request for request in self.seen if request.method == "POST"]


class _Handler(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        headers = {name.lower(): value for name, value in self.headers.items()}
        self.server.seen.append(request := Seen(self.command, self.path, headers, body))
        verdict = reply = self.server.decide(request)
        if verdict == LOSE_REQUEST:
            return
        if not isinstance(verdict, Reply):
            real = self.server.target.request(
                self.command, self.path, headers=headers, content=body
            )
            reply = Reply(real.status_code, real.content)
        if verdict == LOSE_REPLY:
            return
        with contextlib.suppress(ConnectionError):
            self.send_response(reply.status)
            for name, value in (
                (reply.headers or {}) | {"Content-Length": len(reply.body)}
            ).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(reply.body[:-100] if verdict == CUT_REPLY else reply.body)

    do_GET = do_POST = do_PATCH = do_DELETE = answer

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def closed_port():
    """The URL of a port that is ours, and on which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}"
