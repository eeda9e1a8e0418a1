"""A chain's steps as relations over the triples that the chain reads."""

from collections.abc import Iterable, Sequence

from oxichain.rules.chains import Step
from oxichain.store import arrays
from oxichain.store.arrays import NO_KEYS, Ids, Keys
from oxichain.store.dictionary import Dictionary
from oxichain.store.pairs import PairSet
from oxichain.store.triples import TripleSet
from oxichain.store.vocabulary import TYPE


def predicate_of(step: Step) -> str:
    return TYPE if step.kind == "ofClass" else step.term


class Steps:
    """Reads several graphs as one, without merging them."""

    def __init__(self, graphs: Sequence[TripleSet], dictionary: Dictionary) -> None:
        self._graphs = graphs
        self._dictionary = dictionary

    def also(self, graphs: Iterable[TripleSet]) -> "Steps":
        return Steps([*self._graphs, *graphs], self._dictionary)

    def size(self, step: Step) -> int:
        """At most how many pairs the step has."""
        return sum(map(len, self._sources(step)))

    def pairs(self, step: Step) -> Keys:
        """All the step's pairs, sorted."""
        if step.kind == "ofClass":
            wanted = arrays.ids(self._dictionary.id(step.term))
            members = [pairs.look_up(wanted, by_object=True)[1] for pairs in self._sources(step)]
            return arrays.union([arrays.pack(found, found) for found in members])
        keys = arrays.union([pairs.keys() for pairs in self._sources(step)])
        return arrays.sort(arrays.flip(keys)) if step.kind == "inverse" else keys

    def leaving(self, step: Step, nodes: Ids) -> Keys:
        """The step's pairs that start at these nodes, sorted."""
        parts = [NO_KEYS]
        for pairs in self._sources(step):
            if step.kind == "ofClass":
                wanted = arrays.ids(self._dictionary.id(step.term))
                members = nodes[pairs.contains(arrays.pack(nodes, wanted))]
                parts.append(arrays.pack(members, members))
            else:
                rows, ends = pairs.look_up(nodes, by_object=step.kind == "inverse")
                parts.append(arrays.pack(nodes[rows], ends))
        return arrays.union(parts)

    def walk(self, steps: Iterable[Step], nodes: Ids) -> Ids:
        """Where these steps lead from these nodes."""
        nodes = arrays.distinct(nodes)
        for step in steps:
            nodes = arrays.distinct(arrays.objects(self.leaving(step, nodes)))
        return nodes

    def _sources(self, step: Step) -> list[PairSet]:
        predicate = self._dictionary.find(predicate_of(step))
        if predicate is None:
            return []
        return [graph[predicate] for graph in self._graphs if graph[predicate]]


def backwards(steps: Sequence[Step]) -> list[Step]:
    return [step.inverted() for step in reversed(steps)]
