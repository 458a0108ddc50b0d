"""A service on a free port of 127.0.0.1, and a plain client for it."""

import json
import socket
import threading
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from urllib.parse import urlencode

import uvicorn

from hfkg.server.app import create_app
from hfkg.server.worker import Limits
from hfkg.store import open_store

RUNAWAY = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }"


@dataclass
class Answer:
    status: int
    media_type: str
    text: str


@dataclass
class Client:
    port: int

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def send(self, method, path, body=None, headers=None):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            media_type = response.getheader("content-type", "").split(";")[0]
            return Answer(response.status, media_type, response.read().decode())

    def get(self, path, accept="*/*", **fields):
        return self.send("GET", f"{path}?{urlencode(fields)}", headers={"Accept": accept})

    def ask(self, query, accept="*/*", **fields):
        headers = {"Accept": accept, "Content-Type": "application/sparql-query"}
        return self.send("POST", f"/sparql?{urlencode(fields)}", query.encode(), headers)

    def column(self, query, **fields):
        """The values of a query's first variable."""
        answer = self.ask(query, **fields)
        assert answer.status == 200, answer.text
        result = json.loads(answer.text)
        return [row[result["head"]["vars"][0]]["value"] for row in result["results"]["bindings"]]


@contextmanager
def serving(store, hosts=(), **limits):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        app = create_app(open_store(store), Limits(**limits), hosts)
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
        client = Client(listener.getsockname()[1])
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            client.get("/sparql")
            yield client
        finally:
            server.should_exit = True
            thread.join()
