"""Work on a store, to be killed in the middle of, and what must be true before and after it."""

import os
import signal
import sys
import time

from tests.support.databases import Handy
from tests.support.graphs import EX

SIZE = 2100  # enough for Oxigraph's bulk loader
CHAIN = "SELECT ?s ?o { BIND(oc:chain(:r, :r) AS ?g) GRAPH ?g { ?s ?g ?o } }"
SCHEMA = ":p rdfs:subPropertyOf :r ."
BEFORE = {(n, n + 1) for n in range(SIZE)}
LOADED = {(n, n + 7) for n in range(SIZE)}
AFTER = {
    "load": BEFORE | LOADED,
    "update": BEFORE - {(0, 1), (5, 6)} | {(0, 9), (9, 0), (6, 5)},
    "materialization": BEFORE,
}
_FILE_EVENTS = ("os.mkdir", "os.rename", "os.remove", "os.link", "open")


def turtle(links):
    return "".join(f":n{s} :p :n{o} .\n" for s, o in sorted(links))


def terms(links):
    return sorted((f"<{EX}n{s}>", f"<{EX}n{o}>") for s, o in links)


def work(database, kind):
    if kind == "load":
        database.load(turtle(LOADED))
    elif kind == "update":
        database.change(
            "DELETE DATA { :n0 :p :n1 }; INSERT DATA { :n0 :p :n9 };"
            "INSERT { ?o :p :n0 } WHERE { :n0 :p ?o };"
            "DELETE { :n5 :p ?o } INSERT { ?o :p :n5 } WHERE { :n5 :p ?o }"
        )
    else:
        database.rows(CHAIN)


def run(path, kind, pipe, fatal_step=None):
    """Says when it begins and when it is done. It dies before a given step of the commit."""
    with Handy(path) as database:
        if kind != "load":
            database.rows("ASK {}")  # so that the time goes into the work, not into starting
        steps = []

        def count(event, arguments):
            is_commit = "commit" in str(arguments[0]) or "columns" in str(arguments[0])
            if event in _FILE_EVENTS and is_commit and not str(arguments[0]).endswith(".sst"):
                steps.append(event)
                if len(steps) == fatal_step:
                    os.kill(os.getpid(), signal.SIGKILL)

        if fatal_step:
            sys.addaudithook(lambda event, arguments: arguments and count(event, arguments))
        pipe.send(began := time.monotonic())
        work(database, kind)
        pipe.send(time.monotonic() - began)
        time.sleep(600)
