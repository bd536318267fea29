"""A user's callback server, which remembers what it was sent."""

import contextlib
import json
import threading
import time
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.rig.api import external, sphere


@dataclass
class Received:
    headers: dict
    body: bytes
    port: int  # the client's, which tells its connections apart
    time: float
    method: str
    path: str

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def ids(self):
        return [trial["id"] for trial in self.json["trials"]]

    def values(self, f=sphere):
        return {"values": [f(trial["x"]) for trial in self.json["trials"]]}


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with contextlib.suppress(OSError):  # tests hang up on purpose
            super().handle()

    def do_POST(self):
        length = int(self.headers.get("Content-Length", 0))
        if len(body := self.rfile.read(length)) < length:
            return
        headers = {name.lower(): text for name, text in self.headers.items()}
        request = Received(headers, body, self.client_address[1], time.monotonic(), self.command, self.path)
        self.server.received.append(request)
        answer = self.server.answer(request)
        status, content, headers = (*answer, {})[:3] if isinstance(answer, tuple) else (200, answer, {})
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, text in ({"Content-Length": len(content)} | headers).items():
            self.send_header(name, text)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_PUT = do_POST

    def log_message(self, *_):
        pass


class CallbackServer(ThreadingHTTPServer):
    """`answer(request)` gives a body, `(status, body)` or `(status, body, headers)`."""

    request_queue_size = 256

    def __init__(self, answer=Received.values, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.answer = answer
        self.received = []
        self.url = f"http://127.0.0.1:{self.server_port}/evaluate"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    @property
    def ids(self):
        return [trial for request in self.received for trial in request.ids]

    def spec(self, evaluations=40, options=None, **fields):
        return external(evaluations, objective={"type": "callback", "url": self.url, **(options or {})}, **fields)
