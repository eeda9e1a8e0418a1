"""From a classification to edges between named classes: all of them, or the few that imply all."""

from functools import cached_property
from typing import Literal

import numpy as np
from scipy.sparse import csr_array, eye_array

from oxichain.analysis.ontology.classification import Classification
from oxichain.analysis.ontology.relations import (
    Relation,
    keys_of,
    minus,
    minus_product,
    product,
    relation,
)
from oxichain.analysis.ontology.statements import joined
from oxichain.engine.job import Job
from oxichain.engine.reachability import components
from oxichain.store import arrays
from oxichain.store.arrays import Ids, Keys

Detail = Literal["direct", "reduced", "full"]


class Edges:
    """Equivalent classes each keep every edge, and are subclasses of one another."""

    def __init__(self, found: Classification, classes: Ids, job: Job) -> None:
        self._found, self._job = found, job
        self._classes = arrays.without(classes, found.unsatisfiable)
        above = relation(found.is_a.keys(), self._classes, self._classes)
        self._above = minus(above, eye_array(len(self._classes), dtype=np.bool_, format="csr"))
        self._full: dict[int, Relation] = {}

    def between_classes(self, detail: Detail) -> Keys:
        if detail == "full":
            return keys_of(self._above, self._classes)
        equivalent = minus(self._above, self._strictly_above)
        return keys_of(self._parents + equivalent, self._classes)

    def along(self, property_: int, detail: Detail, shown: Ids, transitive: Ids) -> Keys:
        """`shown` are the properties of the graph: an edge gives way only to edges that it has."""
        edges = full = self._all_along(property_)
        if detail != "full" and full.nnz:
            edges = minus_product(edges, self._parents, full, self._job)
            edges = minus_product(edges, full, self._parents, self._job)
        if detail == "reduced" and full.nnz:
            for narrower in self._strictly_within(property_, shown):
                edges = minus(edges, self._all_along(narrower))
            if property_ in transitive:
                onward = self._outside_cycles(full)
                edges = minus_product(edges, onward, onward, self._job)
        return keys_of(edges, self._classes)

    @cached_property
    def _strictly_above(self) -> Relation:
        return minus(self._above, self._above.T.tocsr())

    @cached_property
    def _parents(self) -> Relation:
        strict = self._strictly_above
        return minus_product(strict, strict, strict, self._job)

    def _all_along(self, property_: int) -> Relation:
        if property_ not in self._full:
            links = self._found.links[property_].keys()
            holders, successors = map(joined, arrays.unpack(links))
            rows, holding = self._found.is_a.look_up(holders, by_object=True)
            below = relation(arrays.pack(holding, holders[rows]), self._classes, holders)
            rows, above = self._found.is_a.look_up(successors)
            onto = relation(arrays.pack(successors[rows], above), successors, self._classes)
            reached = product(relation(links, holders, successors), onto, self._job)
            self._full[property_] = product(below, reached, self._job)
        return self._full[property_]

    def _strictly_within(self, property_: int, shown: Ids) -> list[int]:
        pairs, within = arrays.pack(shown, np.full_like(shown, property_)), self._found.within
        narrower = within.contains(pairs) & ~within.contains(arrays.flip(pairs))
        return list(shown[narrower].tolist())

    def _outside_cycles(self, edges: Relation) -> Relation:
        """In a cycle every edge follows from the others, so none may be the reason to drop one."""
        cycle = components(len(self._classes), *(edges + self._above).nonzero(), strong=True)
        tails, heads = edges.nonzero()
        leaves = cycle[tails] != cycle[heads]
        return csr_array((leaves[leaves], (tails[leaves], heads[leaves])), shape=edges.shape)
