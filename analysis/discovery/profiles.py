"""Nodes grouped by the set of classes that they have: their *profile*.

A node may have many classes, but it has one profile, so one array look-up classifies a column.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from oxichain.store import arrays
from oxichain.store.arrays import KIND_BITS, NO_IDS, Ids, Keys, Kind, Mask
from oxichain.store.pairs import PairSet

# Profiles are numbered. The first four are for terms without a class, by their `Kind`.
_FIRST_TYPED = len(Kind)
# Stand-ins for a class's id. Their low bits are those of no IRI.
NO_CLASS = 0xFFFFFFFD
LITERAL = 0xFFFFFFFE


def _scrambled(classes: Ids) -> Keys:
    """SplitMix64's mixing function: sums of these tell sets of classes apart."""
    bits: Keys = classes.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    bits ^= bits >> np.uint64(31)
    return bits


class Profiles:
    def __init__(self, types: PairSet, terms: int) -> None:
        """From the `rdf:type` pairs, over a dictionary of this many terms."""
        self.types = types
        nodes, classes = arrays.unpack(types.keys())
        if not (named := arrays.kinds(classes) == Kind.IRI).all():
            nodes, classes = nodes[named], classes[named]
        starts = np.flatnonzero(arrays.run_starts(nodes))
        self._nodes: Ids = nodes[starts]
        sums = pl.Series(np.add.reduceat(_scrambled(classes), starts))
        examples = sums.arg_unique().to_numpy()
        numbers = np.arange(_FIRST_TYPED, _FIRST_TYPED + len(examples), dtype=np.uint32)
        profiles = sums.replace_strict(sums[examples], numbers, return_dtype=pl.UInt32).to_numpy()

        # By profile; unlike its number, the same in every version of the data.
        self.signatures: Keys = np.concatenate(
            [np.arange(_FIRST_TYPED, dtype=np.uint64), sums[examples].to_numpy()]
        )
        self.sizes = np.bincount(profiles, minlength=len(self))
        lengths = np.diff(starts, append=len(nodes))
        owners, rows = arrays.spans(starts[examples], lengths[examples])
        self.classes = PairSet.of_sorted(arrays.pack(numbers[owners], classes[rows]))
        # As narrow as it can be, since look-ups are faster the more of it the CPU's cache holds.
        self._by_term = np.zeros(terms + 1, np.min_scalar_type(len(self)))
        self._by_term[self._nodes >> KIND_BITS] = profiles

    def __len__(self) -> int:
        return len(self.signatures)

    def of(self, nodes: Ids) -> NDArray[np.unsignedinteger]:
        """Each node's profile. Terms newer than these profiles have no class."""
        profiles = self._by_term.take(nodes >> KIND_BITS, mode="clip")
        if profiles.all():
            return profiles
        return np.where(profiles, profiles, arrays.kinds(nodes))

    def having(self, class_: int) -> Mask:
        """Mark the profiles that include a class."""
        marked = np.zeros(len(self), np.bool_)
        marked[self.classes.look_up(arrays.ids(class_), by_object=True)[1]] = True
        return marked

    def members(self, class_: int) -> Ids:
        if not (wanted := self.having(class_)).any():
            return NO_IDS
        return self._nodes.compress(wanted[self.of(self._nodes)])

    def instance_counts(self) -> dict[int, int]:
        profiles, classes = arrays.unpack(self.classes.keys())
        found, places = arrays.number(classes)
        counts = np.bincount(places, self.sizes[profiles]).astype(np.int64)
        return dict(zip(found.tolist(), counts.tolist(), strict=True))

    def narrowest(self, subclass_of: PairSet, vague: Ids) -> PairSet:
        """(profile, class) without the classes that another class of the profile implies.

        The `vague` classes, which must be sorted, count as no class at all.
        """
        keys = self.classes.keys()
        keys = keys[~arrays.among(arrays.objects(keys), vague)]
        profiles, classes = arrays.unpack(keys)
        rows, parents = subclass_of.look_up(classes)
        strict = ~subclass_of.contains(arrays.pack(parents, classes[rows]))
        implied = arrays.distinct(arrays.pack(profiles[rows][strict], parents[strict]))
        kept = PairSet.of_sorted(arrays.without(keys, implied))
        everyone = np.arange(len(self), dtype=np.uint32)
        bare = everyone[~kept.has(everyone)]
        return kept.plus(arrays.pack(bare, np.where(bare == Kind.LITERAL, LITERAL, NO_CLASS)))

    def left_since(self, old: "Profiles", old_terms: int) -> Keys:
        """The signatures that some of the first `old_terms` terms had then, and have no longer."""
        retyped = arrays.subjects(np.concatenate(self.types.changes_since(old.types)))
        retyped = retyped[retyped >> KIND_BITS < old_terms]
        left: Keys = old.signatures[old.of(retyped)]
        return arrays.distinct(left)
