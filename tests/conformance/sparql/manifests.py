"""The W3C SPARQL 1.1 manifests, read straight from their archive."""

import tarfile
from collections import defaultdict
from functools import cache

import pyoxigraph as ox

from tests.support.needs import shared_data

BASE = "http://w3c.example/"
_FOLDER = "sparql/sparql11/"


@cache
def _files():
    with tarfile.open(shared_data("w3c", "rdf-tests.tar.gz")) as archive:
        return {
            BASE + member.name.partition(_FOLDER)[2]: archive.extractfile(member).read()
            for member in archive
            if member.isfile() and _FOLDER in member.name
        }


def content(iri):
    return _files()[iri]


def triples(iri):
    format_ = ox.RdfFormat.from_extension(iri.rpartition(".")[2])
    return list(ox.parse(content(iri), format_, base_iri=iri, rename_blank_nodes=True))


def local(iri):
    return iri.replace("#", "/").rpartition("/")[2]


class Node:
    """A resource and its properties, which go by their local names."""

    def __init__(self):
        self.term = None
        self._properties = defaultdict(list)

    @property
    def value(self):
        return self.term.value

    def all(self, name):
        return self._properties[name]

    def __getitem__(self, name):
        return next(iter(self.all(name)), None)

    def list(self, name):
        cell = self[name]
        while cell and cell["first"]:
            yield cell["first"]
            cell = cell["rest"]


def nodes_of(quads):
    nodes = defaultdict(Node)
    for subject, predicate, object_, _ in quads:
        nodes[subject].term, nodes[object_].term = subject, object_
        nodes[subject].all(local(predicate.value)).append(nodes[object_])
    return list(nodes.values())


def cases(manifest):
    """By `folder/name`, with those of the manifests that it includes."""
    found = {}
    for node in nodes_of(triples(BASE + manifest)):
        for included in node.list("include"):
            found |= cases(included.value.removeprefix(BASE))
        for entry in node.list("entries"):
            found[f"{manifest.partition('/')[0]}/{local(entry.value)}"] = entry
    return found


def dataset_of(node):
    """The quads that a test's `data` and `graphData` stand for."""
    graphs = [(data.value, ox.DefaultGraph()) for data in node.all("data")]
    for data in node.all("graphData"):
        graphs.append(((data["graph"] or data).value, ox.NamedNode((data["label"] or data).value)))
    return [ox.Quad(*quad.triple, name) for file, name in graphs for quad in triples(file)]


def canonical(quads):
    """Blank nodes get canonical labels, and numbers and dates are compared by value."""
    store = ox.Store()
    store.extend(quads)
    dataset = ox.Dataset(store)
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return sorted(map(str, dataset))
