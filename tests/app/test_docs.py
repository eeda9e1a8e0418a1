"""The example, and the queries that the manual shows for it."""

import re

import pytest

from tests.support.databases import Handy
from tests.support.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
QUERIES = [
    query
    for page in ("README.md", "docs/sparql.md")
    for query in re.findall(r"```sparql\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
]
HERBS = "PREFIX h: <http://example.org/herbs/>"


@pytest.fixture(scope="module")
def example():
    with Handy(rules=["owl-rl"]) as database:
        for file in ("ontology.ttl", "network.nt"):
            database.load((ROOT / "data" / file).read_text())
        yield database


@pytest.mark.parametrize("query", QUERIES, ids=range(len(QUERIES)))
def test_a_query_in_the_manual_gives_rows(example, query):
    assert example.rows(query)


def test_the_examples_chain_axiom_and_its_query_agree(example):
    unlimited = (ROOT / "data" / "herb-gene.rq").read_text().partition("LIMIT")[0]
    by_axiom = example.rows(f"{HERBS} SELECT ?herb ?gene {{ ?herb h:associatedGene ?gene }}")
    assert sorted(row[:2] for row in example.rows(unlimited)) == sorted(by_axiom) != []
    assert example.warning is None


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
