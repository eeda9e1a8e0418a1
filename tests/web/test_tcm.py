"""The main job, as a user does it: real data, over HTTP, on Ray."""

import pytest

from tests.support.needs import shared_data
from tests.support.servers import Served

TCM = "PREFIX t: <http://purl.org/net/tcm/tcm.lifescience.ntu.edu.tw/> "
TO_OTHER_GENES = "t:association, oc:inverse(owl:sameAs)"
KNOWN_COUNTS = {
    f"oc:chain({TO_OTHER_GENES})": 3_405,
    f"oc:chain(oc:inverse(t:treatment), {TO_OTHER_GENES})": 54_717,
    f"oc:chain(t:treatment, oc:inverse(t:treatment), {TO_OTHER_GENES})": 138_523,
    "oc:closure(t:ingredient, oc:inverse(t:ingredient))": 648_028,
}


@pytest.fixture(scope="module")
def server():
    with Served(shared_data("tcm"), "--workers", 2) as served:
        yield served


def test_all_the_files_are_loaded(server):
    assert server.number("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }", infer="false") == 80_430


@pytest.mark.parametrize(("call", "pairs"), KNOWN_COUNTS.items())
def test_known_counts_are_computed_by_actors(server, call, pairs):
    bind = f"BIND({call} AS ?g)"
    assert (
        server.number(f"{TCM} SELECT (COUNT(*) AS ?n) {{ {bind} GRAPH ?g {{ ?s ?g ?o }} }}")
        == pairs
    )
    for term, expected in (("oc:size", pairs), ("oc:actors", 2)):
        query = f"{TCM} SELECT ?n {{ {bind} GRAPH oc:catalog {{ ?g {term} ?n }} }}"
        assert server.number(query) == expected
