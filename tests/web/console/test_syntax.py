"""The console's own reading of terms and queries, called in the page."""

import random

import pyoxigraph as ox

TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
PATTERNS = {
    "?s a :C ; :p ?o, ?v.": [f"?s {TYPE} <x:C>", "?s <x:p> ?o", "?s <x:p> ?v"],
    "?s :p/:q ?o ; :r $v": ["?s <x:r> ?v"],
    "?s :p '} ?a :b ?c .' # . ?d :e ?f\n . ?s :q ?o": ["?s <x:q> ?o"],
    "?s :p [ :q ?v ; :r ?w ] ; :t ?o": ["?s <x:t> ?o"],
    "?s :p ?o FILTER(?o < 3 && ?o > 1) FILTER NOT EXISTS { ?s :q ?o }": ["?s <x:p> ?o"],
    "GRAPH :g { { ?s :p ?o } } MINUS { ?s :q ?o } ?o :r ?s": ["?s <x:p> ?o <x:g>", "?o <x:r> ?s"],
    "VALUES (?s ?o) { (:a :b) } OPTIONAL { ?s :p ?o }": ["?s <x:p> ?o"],
}


def test_the_patterns_of_a_query(visit, example):
    found = visit(example).page.evaluate(
        """async bodies => {
            const { Sparql } = await import("./console/rdf/sparql.js");
            return bodies.map(body => new Sparql(`PREFIX : <x:> SELECT * { ${body} }`).patterns
                .map(({ triple, graph }) => [...triple, graph ?? ""].join(" ").trim()));
        }""",
        list(PATTERNS),
    )
    assert dict(zip(PATTERNS, found, strict=True)) == PATTERNS


def test_literals_are_read_as_oxigraph_writes_them(visit, example):
    chance = random.Random(0)
    alphabet = "\\\"' \t\n\r\b\0\x7fun0.@^<>é😀"
    texts = ["".join(chance.choices(alphabet, k=chance.randrange(12))) for _ in range(500)]
    node = ox.NamedNode("urn:x")
    triples = [
        ox.Triple(node, node, ox.Literal(t, language=chance.choice([None, "en"]))) for t in texts
    ]
    read = visit(example).page.evaluate(
        """async lines => {
            const { splitTriple, textOf } = await import("./console/rdf/terms.js");
            return lines.map(line => textOf(splitTriple(line)[2]));
        }""",
        ox.serialize(triples, format=ox.RdfFormat.N_TRIPLES).decode().split("\n")[:-1],
    )
    assert read == texts
