"""A server in this process, and a mock of somebody else's, both on loopback."""

import socket
import threading
import time
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode, urlsplit

import psutil
import requests

from oxichain.web.server import Server, listen
from tests.support.databases import Handy
from tests.support.servers import Served

COUNT = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"


def cross_product(factors):
    """A pattern with 100 ** factors solutions, which needs no data."""
    numbers = " ".join(map(str, range(100)))
    return "{" + "".join(f"VALUES ?v{n} {{ {numbers} }} " for n in range(factors)) + "}"


# It computes for hours in little memory, and sends nothing meanwhile.
ENDLESS = (
    "SELECT (COUNT(*) AS ?n) { "
    + " LATERAL ".join(cross_product(1).replace("?v0", f"?v{n}") for n in range(7))
    + " }"
)


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "It never came to pass."
        time.sleep(0.02)
    return found


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def begin_request(server, query, version="1.1"):
    """A connection on which a query has been sent, and nothing read."""
    address = urlsplit(server.url)
    connection = socket.create_connection((address.hostname, address.port), timeout=120)
    line = f"GET /sparql?{urlencode({'query': query})} HTTP/{version}"
    connection.sendall(f"{line}\r\nHost: {address.netloc}\r\n\r\n".encode())
    return connection


def status_of(connection):
    with connection, connection.makefile("rb") as reply:
        return int(reply.readline().split()[1])


def jobs_of(server):
    return server.request("GET", "/jobs").json()["jobs"]


class Embedded(Served):
    """The real server without the command around it, so that it starts at once."""

    def __init__(self, path=None, **settings):
        self._stack = stack = ExitStack()
        self.database = stack.enter_context(Handy(path, port=0, **settings))
        listener = stack.enter_context(listen(self.database.settings))
        self.url = stack.enter_context(Server(self.database, listener)).url
        self.http = stack.enter_context(requests.Session())
        self.http.trust_env = False

    def stop(self):
        self._stack.close()

    def put(self, data, path="/store?default", method="PUT", **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return self.request(method, path, data=data, headers=headers)

    def try_update(self, text, **how):
        headers = {"Content-Type": "application/sparql-update"}
        return self.request("POST", "/sparql", data=text.encode(), headers=headers, **how)


@contextmanager
def mock_host(answer):
    """`answer(handler)` gives status, headers and body. `paths` has what was asked for."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.paths.append(self.path)
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, headers, body = answer(self)
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **headers}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        def do_POST(self):
            self.do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.address = [], f"127.0.0.1:{server.server_port}"
        server.url = f"http://{server.address}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
