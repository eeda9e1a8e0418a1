"""The operator that stands in for `?x p ?y . ?y p ?z → ?x p ?z`.

As a join, that rule finds each pair once for every node between its ends. This finds it once.
"""

from collections.abc import Callable
from dataclasses import dataclass

from oxichain.engine.datalog.equality import Equality
from oxichain.engine.reachability import spread
from oxichain.store import arrays
from oxichain.store.arrays import Keys
from oxichain.store.pairs import NO_PAIRS, PairSet


@dataclass
class Transitivity:
    """For one predicate. Every worker knows all the edges, and closes the pairs that it owns."""

    closed: PairSet = NO_PAIRS  # from before this job, so one hop through it is always enough
    edges: PairSet = NO_PAIRS  # of this job, and not derived by transitivity

    def extend(
        self, edges: Keys, own_edges: Keys, own: PairSet, watch: Callable[[int], None]
    ) -> Keys:
        """The pairs whose path takes one of these new edges. `own` is what we had without them."""
        self.edges = self.edges.plus(edges)
        tails, heads = arrays.unpack(edges)
        rows, before = own.look_up(tails, by_object=True)
        seeds = arrays.union([own_edges, arrays.pack(before, heads[rows])])
        graph = self.edges.keys()
        landings = arrays.distinct(arrays.objects(graph))
        rows, onward = self.closed.look_up(landings)
        return spread(seeds, arrays.union([graph, arrays.pack(landings[rows], onward)]), watch)

    def rename(self, renaming: Equality) -> None:
        losers = arrays.subjects(renaming.cliques.keys())
        self.closed = self.closed.minus(self.closed.mentioning(losers))
        self.edges = PairSet.of(renaming.rename_pairs(self.edges.keys()))


def resting_on(edges: Keys, closed: PairSet, spend: Callable[[int], None]) -> Keys:
    """The pairs of a transitive relation that have a path over one of these edges."""
    tails, heads = arrays.unpack(edges)
    spend(int(closed.fan_out(tails, by_object=True).sum()))
    rows, before = closed.look_up(tails, by_object=True)
    upto = arrays.union([edges, arrays.pack(before, heads[rows])])
    starts, heads = arrays.unpack(upto)
    spend(int(closed.fan_out(heads).sum()))
    rows, after = closed.look_up(heads)
    return arrays.union([upto, arrays.pack(starts[rows], after)])
