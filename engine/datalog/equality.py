"""`owl:sameAs` by representatives: one term of each clique stands for the others in every join."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from oxichain.engine.reachability import components
from oxichain.store import arrays
from oxichain.store.arrays import Ids, Keys, Rows
from oxichain.store.pairs import NO_PAIRS, PairSet
from oxichain.store.triples import TripleSet, TripleSetBuilder


@dataclass(frozen=True)
class Equality:
    cliques: PairSet = NO_PAIRS  # (member, representative); a representative is a member too

    def __bool__(self) -> bool:
        return bool(self.cliques)

    def merged(self, equal: Keys) -> tuple["Equality", "Equality"]:
        """After joining these pairs of representatives; and the renaming that this calls for."""
        terms, places = arrays.number(np.concatenate(arrays.unpack(equal)))
        group = components(len(terms), places[: len(equal)], places[len(equal) :], strong=False)
        lowest = np.full(group.max() + 1, np.iinfo(np.uint32).max, np.uint32)
        np.minimum.at(lowest, group, terms)
        leaders = lowest[group]
        losers = terms != leaders
        rows, members = self.cliques.look_up(terms[losers], by_object=True)
        outdated = arrays.sort(arrays.pack(members, terms[losers][rows]))
        joined = [arrays.pack(members, leaders[losers][rows]), arrays.pack(terms, leaders)]
        renaming = PairSet.of_sorted(arrays.pack(terms[losers], leaders[losers]))
        return Equality(self.cliques.minus(outdated).plus(arrays.union(joined))), Equality(renaming)

    def dissolved(self, representatives: Ids) -> "Equality":
        rows, members = self.cliques.look_up(representatives, by_object=True)
        return Equality(
            self.cliques.minus(arrays.sort(arrays.pack(members, representatives[rows])))
        )

    def representatives_among(self, terms: Ids) -> Ids:
        return terms[self.cliques.has(terms, by_object=True)]

    def rename(self, terms: Ids) -> Ids:
        rows, representatives = self.cliques.look_up(terms)
        renamed = terms.copy()
        renamed[rows] = representatives
        return renamed

    def rename_pairs(self, keys: Keys) -> Keys:
        return arrays.pack(*map(self.rename, arrays.unpack(keys)))

    def canonical(self, triples: TripleSet) -> TripleSet:
        """The triples with representatives in place of members."""
        if not self:
            return triples
        builder = TripleSetBuilder()
        predicates = self.rename(arrays.ids(*triples.predicates())).tolist()
        for predicate, (_, pairs) in zip(predicates, triples.items(), strict=True):
            builder.add(predicate, self.rename_pairs(pairs.keys()))
        return builder.build()

    def expand(self, triples: TripleSet, watch: Callable[[int], None]) -> TripleSet:
        """All the triples that these stand for. `watch` is told in advance how many that adds."""
        if not self:
            return triples
        expanded: dict[int, PairSet] = {}
        added = 0
        for predicate, pairs in triples.items():
            subjects, objects = arrays.unpack(pairs.keys())
            _, predicates = self._members(arrays.ids(predicate))
            size = int(self._sizes(subjects) @ self._sizes(objects))
            added += size * len(predicates) - len(pairs)
            watch(added)
            if size > len(pairs):
                rows, subjects = self._members(subjects)
                rows, objects = self._members(objects[rows])
                pairs = PairSet.of(arrays.pack(subjects[rows], objects))
            expanded |= dict.fromkeys(predicates.tolist(), pairs)
        return TripleSet(expanded)

    def _sizes(self, terms: Ids) -> Rows:
        distinct, places = arrays.number(terms)
        return np.bincount(self._members(distinct)[0], minlength=len(distinct))[places]

    def _members(self, terms: Ids) -> tuple[Rows, Ids]:
        """For each term its clique's members, or just the term."""
        rows, members = self.cliques.look_up(terms, by_object=True)
        alone = np.ones(len(terms), np.bool_)
        alone[rows] = False
        return np.append(rows, np.flatnonzero(alone)), np.append(members, terms[alone])
