import random

import pyoxigraph as ox
import pytest

from oxichain.analysis.discovery.reports import schema_report
from oxichain.analysis.discovery.schema import Schema, SchemaCache
from oxichain.store.dictionary import Dictionary
from oxichain.store.vocabulary import OWL, RDF, RDFS, TYPE
from tests.analysis.discovery.support import oxigraph_of, schema_of
from tests.support.graphs import (
    CLASSES,
    EX,
    NODES,
    ex,
    infer,
    random_fact,
    random_rdfs_graph,
    turtle,
)


def links(schema):
    def short(iri):
        return iri and iri.removeprefix(EX).removeprefix(RDFS)

    return {
        (short(link["from"]), short(predicate["iri"]), short(link["to"])): link["triples"]
        for predicate in schema_report(schema, 1000)["predicates"]
        for link in predicate["links"]
        if predicate["iri"].startswith(EX)
    }


@pytest.mark.parametrize("seed", range(20))
def test_links_are_what_sparql_counts(seed):
    rng = random.Random(seed)
    schema = schema_of({random_fact(rng) for _ in range(rng.randint(1, 30))})
    rows = oxigraph_of(schema).query(
        f"""SELECT ?from ?p ?to (COUNT(*) AS ?n) {{
              ?s ?p ?o FILTER(?p != {TYPE})
              OPTIONAL {{ ?s a ?from }} OPTIONAL {{ ?o a ?class }}
              BIND(IF(isLiteral(?o), <{EX}Literal>, ?class) AS ?to)
            }} GROUP BY ?from ?p ?to"""
    )
    expected = {
        tuple(term and term.value.removeprefix(EX) for term in terms): int(n.value)
        for *terms, n in rows
    }
    assert links(schema) == expected


def test_declarations_stand_in_only_where_nodes_have_no_class():
    schema = schema_of(
        """:treats rdfs:domain :Drug ; rdfs:range :Disease .
           :sage a :Herb ; :treats :cough . :aspirin :treats :cough, :fever .
           :dose rdfs:domain [ owl:unionOf (:Drug :Herb) ] ; rdfs:range xsd:decimal ."""
    )
    assert links(schema) == {
        ("Herb", "treats", "Disease"): 1,
        ("Drug", "treats", "Disease"): 2,
        ("Drug", "dose", "Literal"): 0,
        ("Herb", "dose", "Literal"): 0,
    }
    counts = {c["label"]: c["instances"] for c in schema_report(schema, 9)["classes"]}
    assert counts == {"Herb": 1, "Drug": 0, "Disease": 0}


def test_a_union_that_loops_ends():
    schema = schema_of(":p rdfs:domain [ owl:unionOf _:l ] . _:l rdf:first :A ; rdf:rest _:l .")
    assert links(schema) == {("A", "p", None): 0}


def test_links_name_the_narrowest_classes_and_counts_include_the_inferred():
    stated = turtle(
        """:Herb rdfs:subClassOf :Plant . :Plant rdfs:subClassOf :Life, :Flora .
           :Flora rdfs:subClassOf :Plant .
           :sage a :Herb, owl:NamedIndividual ; :near :oak . :oak a :Plant ."""
    )
    schema = schema_of(stated | infer(stated))
    assert links(schema) == {("Herb", "near", "Plant"): 1, ("Herb", "near", "Flora"): 1}
    assert schema.classes[schema.dictionary.id(ex("Life"))] == 2


@pytest.mark.parametrize("seed", range(8))
def test_a_summary_that_follows_updates_equals_a_fresh_one(seed):
    rng, dictionary, cache = random.Random(seed), Dictionary(), SchemaCache()
    graph = dictionary.encode_triples(sorted(random_rdfs_graph(rng)))
    for step in range(12):
        followed = schema_report(cache.of(graph, dictionary), 99)
        assert followed == schema_report(Schema(graph, dictionary), 99)
        new = ex(f"new{step}")
        added = rng.choice(
            [
                [random_fact(rng)],
                [(rng.choice(NODES), TYPE, rng.choice(CLASSES))],
                [(new, TYPE, rng.choice(CLASSES)), (new, ex("p"), rng.choice(NODES))],
                [(new, ex("q"), rng.choice(NODES))],
            ]
        )
        removed = rng.sample(sorted(dictionary.decode_triples(graph)), rng.randint(0, 1))
        graph = (graph - dictionary.encode_triples(removed)) | dictionary.encode_triples(added)


def test_an_update_recounts_only_what_it_touches(monkeypatch):
    first = schema_of(":a a :A ; :p :b . :b a :B ; :q :c . :c a :C ; :r :c .")
    dictionary, cache = first.dictionary, SchemaCache()
    assert cache.of(first.graph, dictionary) is cache.of(first.graph, dictionary)
    counted, count = [], Schema._count
    monkeypatch.setattr(Schema, "_count", lambda self, ps: counted.extend(ps) or count(self, ps))
    graph = first.graph | dictionary.encode_triples(turtle(":new a :C . :a a :D ."))
    cache.of(graph, dictionary)
    assert set(map(dictionary.text, counted)) == {TYPE, ex("p")}


def test_an_empty_graph():
    report = schema_report(schema_of(set()), 10)
    assert (report["triples"], report["classes"], report["predicates"]) == (0, [], [])


def test_the_limit_keeps_the_largest():
    report = schema_report(schema_of(":a a :A, :B . :b a :B . :C a owl:Class ; :p 1 ."), 1)
    assert [c["name"] for c in report["classes"]] == ["ex:B"]
    assert [p["iri"] for p in report["predicates"]] == [f"{RDF}type"]
    assert (report["class_count"], report["predicate_count"]) == (4, 2)


def test_labels_prefer_english_and_fall_back_to_the_local_name():
    schema = schema_of(
        r""":x a :A, :B, <http://example.org/caf%C3%A9> .
            :A rdfs:label "Arznei"@de, "the \"drug\""@en-GB, :notText .
            :B rdfs:label "Kraut"@de ."""
    )
    labels = {c["label"] for c in schema_report(schema, 9)["classes"]}
    assert labels == {'the "drug"', "Kraut", "café"}


def test_every_name_means_its_iri_in_sparql():
    iris = [
        *(f"{EX}{local}" for local in ("a.b", "end.", "-x", "a(b)", "é", "1st", "", "a%20b")),
        *("http://a.org/drugs/v1/x", "http://b.org/drugs#x", "http://c.org/rdfs/x", "urn:9:x"),
        *("http://bio2rdf.org/omim_vocabulary:x-ref", "http://1.2/3/4", "http://host", "a:b"),
        f"{OWL}sameAs",
    ]
    report = schema_report(schema_of({(ex("s"), f"<{iri}>", ex("o")) for iri in iris}), 99)
    prologue = "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in report["prefixes"].items())
    for predicate in report["predicates"]:
        [[term]] = ox.Store().query(f"{prologue} SELECT ({predicate['name']} AS ?x) {{}}")
        assert term.value == predicate["iri"]
    assert {"omim:x-ref", "drugs:x", "drugs2:x"} < {p["name"] for p in report["predicates"]}
