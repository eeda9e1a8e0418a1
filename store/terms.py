"""Between pyoxigraph's terms and their text in N-Triples syntax."""

import pyoxigraph as ox

from oxichain.store.errors import InputError
from oxichain.store.vocabulary import DEFAULT_GRAPH

Term = ox.NamedNode | ox.BlankNode | ox.Literal | ox.Triple
GraphName = ox.NamedNode | ox.BlankNode | ox.DefaultGraph


def term_text(term: Term | ox.DefaultGraph) -> str:
    if isinstance(term, ox.Triple):
        return f"<<( {term} )>>"
    return DEFAULT_GRAPH if isinstance(term, ox.DefaultGraph) else str(term)


def parse_term(text: str) -> Term:
    [quad] = ox.parse(f"<a:> <a:> {text} .", ox.RdfFormat.N_TRIPLES, lenient=True)
    term: Term = quad.object
    return term


def graph_name(text: str) -> GraphName:
    if text == DEFAULT_GRAPH:
        return ox.DefaultGraph()
    return ox.BlankNode(text[2:]) if text.startswith("_:") else ox.NamedNode(text[1:-1])


def iri_term(iri: str, what: str) -> str:
    """An IRI that a user gave, with or without its angle brackets."""
    try:
        return str(ox.NamedNode(iri[1:-1] if iri.startswith("<") and iri.endswith(">") else iri))
    except ValueError as error:
        raise InputError(f"{what} must be an absolute IRI, and {iri!r} is not: {error}.") from None
