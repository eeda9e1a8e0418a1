"""Chains on the TCM data, over HTTP and on actors, against pyoxigraph.

The closure's property path takes minutes in memory, and far longer on disk. It is stopped once it
has taken `--patience` times as long as Oxichain.
"""

import argparse
import gzip
import multiprocessing
import tempfile
from functools import partial
from pathlib import Path

import pyoxigraph as ox

from benchmarks import generators
from benchmarks.harness import (
    SHARED_DATA,
    Measure,
    alternate,
    print_heading,
    print_row,
    require,
    timed,
)
from tests.support.servers import Served

TCM = (
    "PREFIX t: <http://purl.org/net/tcm/tcm.lifescience.ntu.edu.tw/> "
    "PREFIX owl: <http://www.w3.org/2002/07/owl#> "
)
CHAIN = "oc:chain(t:treatment, oc:inverse(t:treatment), t:association, oc:inverse(owl:sameAs))"
CHAIN_PATH = "t:treatment/^t:treatment/t:association/^owl:sameAs"
CLOSURE = "oc:closure(t:ingredient, oc:inverse(t:ingredient))"
CLOSURE_PATH = "(t:ingredient/^t:ingredient)+"
COUNT = f"{TCM} SELECT (COUNT(*) AS ?n)"

# {bind} is the BIND or nothing, and {g} its variable or the graph's IRI.
PLACEMENTS = {
    "first": "{bind} GRAPH {g} {{ ?s ?p ?o }}",
    "after another pattern": "?s t:ingredient {ingredient} . {bind} GRAPH {g} {{ ?s ?p ?o }}",
    "before another pattern": "{bind} ?s t:ingredient {ingredient} . GRAPH {g} {{ ?s ?p ?o }}",
    "in a group of its own": "{{ {bind} }} GRAPH {g} {{ ?s ?p ?o }}",
    "in a later group": "GRAPH {g} {{ ?s ?p ?o }} {{ {bind} }}",
    "in a sub-query": "{{ SELECT * {{ {bind} }} }} GRAPH {g} {{ ?s ?p ?o }}",
    "outside a UNION": "{bind} {{ GRAPH {g} {{ ?s ?p ?o }} }} UNION {{ ?s t:ingredient ?o }}",
    "outside an OPTIONAL": (
        "{bind} ?s t:ingredient {ingredient} OPTIONAL {{ GRAPH {g} {{ ?s ?p ?o }} }}"
    ),
    "first, for one subject": "{bind} GRAPH {g} {{ {herb} ?p ?o }}",
}


def first_call(server: Served, call: str, pairs: int) -> Measure:
    query = f"{COUNT} {{ BIND({call} AS ?g) GRAPH ?g {{ ?s ?p ?o }} }}"
    measure = timed(lambda: require(server.number(query) == pairs, call))
    server.update(f"DROP GRAPH {graph_of(server, call)}")
    return measure


def graph_of(server: Served, call: str) -> str:
    return server.rows(f"{TCM} SELECT ({call} AS ?g) {{}}")[0][0]


def count(store: ox.Store, pattern: str) -> int:
    return int(next(iter(store.query(f"{COUNT} {{ {pattern} }}")))["n"].value)


def tcm_store(folder: Path | None) -> ox.Store:
    store = ox.Store(folder and tempfile.mkdtemp(dir=folder))
    for file in (SHARED_DATA / "tcm").iterdir():
        data = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
        store.bulk_load(data, ox.RdfFormat.from_extension(file.suffixes[0][1:]))
    return store


def insert_where(folder: Path) -> Measure:
    store = tcm_store(folder)
    update = f"{TCM} INSERT {{ GRAPH t:g {{ ?s t:g ?o }} }} WHERE {{ ?s {CHAIN_PATH} ?o }}"
    measure = timed(lambda: store.update(update))
    require(count(store, "GRAPH t:g { ?s ?p ?o }") == 138_523, "INSERT … WHERE")
    return measure


def closure_by_path(patience: float) -> tuple[Measure, bool]:
    """The time taken, and whether the query had finished by then."""
    context = multiprocessing.get_context("spawn")
    loaded = context.Event()
    peer = context.Process(target=count_closure, args=[loaded])
    peer.start()
    require(loaded.wait(60), "pyoxigraph did not load the data")
    measure, status = timed(partial(peer.join, patience)), peer.exitcode
    peer.kill()
    require(not status, CLOSURE_PATH)
    return measure, status == 0


def count_closure(loaded) -> None:
    store = tcm_store(None)
    loaded.set()
    require(count(store, f"?s {CLOSURE_PATH} ?o") == 648_028, CLOSURE_PATH)


def repeated_calls(server: Served, folder: Path) -> None:
    other = generators.write(generators.biomedical(250_000), folder / "other.nt")
    for number in range(4):
        with other.open("rb") as data:
            server.request("PUT", f"/store?graph=urn:other:{number}", data=data).raise_for_status()
    graph = graph_of(server, CHAIN)
    most_used = f"?herb t:ingredient ?i FILTER EXISTS {{ GRAPH {graph} {{ ?herb ?p ?o }} }}"
    [(ingredient, herb)] = server.rows(
        f"{TCM} SELECT ?i (MIN(?herb) AS ?h) {{ {most_used} }} "
        "GROUP BY ?i ORDER BY DESC(COUNT(*)) ?i LIMIT 1"
    )
    print_heading("a repeated call, the BIND standing", "call", "IRI typed in", "ratio")
    for place, pattern in PLACEMENTS.items():
        fill = partial(pattern.format, ingredient=ingredient, herb=herb)
        queries = {
            "call": f"{COUNT} {{ {fill(bind=f'BIND({CHAIN} AS ?g)', g='?g')} }}",
            "typed": f"{COUNT} {{ {fill(bind='', g=graph)} }}",
        }
        require(server.number(queries["call"]) == server.number(queries["typed"]) > 0, place)
        rivals = {name: partial(timed, partial(server.number, q)) for name, q in queries.items()}
        call, typed = alternate(rivals, 15 if rivals["typed"]().seconds > 0.03 else 99).values()
        print_row(place, call, typed, f"{call.seconds / typed.seconds:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patience", type=float, default=20)
    parser.add_argument("--repeats", type=int, default=1, help="of the chain's first call")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary, Served(SHARED_DATA / "tcm") as server:
        folder = Path(temporary)
        server.wait_for_actors()
        print_heading(
            "first call, write-back and count included", "Oxichain", "pyoxigraph", "times faster"
        )
        rivals = {
            "ours": partial(first_call, server, CHAIN, 138_523),
            "peer": partial(insert_where, folder),
        }
        ours, peer = alternate(rivals, arguments.repeats).values()
        print_row(
            "138,523-pair chain; `INSERT … WHERE`", ours, peer, f"{peer.seconds / ours.seconds:.1f}"
        )
        ours = first_call(server, CLOSURE, 648_028)
        peer, is_finished = closure_by_path(arguments.patience * ours.seconds)
        over = "" if is_finished else "over "
        ratio = f"{over}{peer.seconds / ours.seconds:.0f}"
        print_row("648,028-pair closure; property path, in memory", ours, f"{over}{peer}", ratio)
        repeated_calls(server, folder)


if __name__ == "__main__":
    main()
