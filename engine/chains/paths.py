"""Pairs with the number of paths that link each, and their product."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oxichain.store import arrays
from oxichain.store.arrays import NO_KEYS, Keys, Mask, Rows

_PART = 1 << 24


class Paths(NamedTuple):
    keys: Keys  # distinct
    counts: NDArray[np.float64]  # exact up to 2**53, and unlike integers they never wrap round

    @staticmethod
    def single(keys: Keys) -> "Paths":
        return Paths(keys, np.ones(len(keys)))

    @staticmethod
    def concatenate(parts: Sequence["Paths"]) -> "Paths":
        """Of parts that share no pair."""
        keys, counts = zip(Paths.single(NO_KEYS), *parts, strict=True)
        return Paths(np.concatenate(keys), np.concatenate(counts))

    def select(self, rows: Mask | Rows) -> "Paths":
        return Paths(self.keys[rows], self.counts[rows])

    def sorted(self) -> "Paths":
        return (
            self if arrays.is_sorted(self.keys) else self.select(self.keys.argsort(kind="stable"))
        )


def multiply(left: Paths, right: Paths, watch: Callable[[int], None]) -> Paths:
    """Join left's objects to right's subjects.

    A sparse matrix product adds up the paths between two nodes as it finds them, so the
    duplicates that a join would make never exist. `watch` is told how large the result has grown.
    """
    from scipy.sparse import csr_array

    if not len(left.keys) or not len(right.keys):
        return Paths.single(NO_KEYS)
    starts, rows = arrays.number(arrays.subjects(left.keys))
    ends, columns = arrays.number(arrays.objects(right.keys))
    middles, places = arrays.number(
        np.concatenate([arrays.objects(left.keys), arrays.subjects(right.keys)])
    )
    arriving, leaving = np.split(places, [len(left.keys)])
    first = csr_array((left.counts, (rows, arriving)), shape=(len(starts), len(middles)))
    second = csr_array((right.counts, (leaving, columns)), shape=(len(middles), len(ends)))

    parts, size = [], 0
    walks = np.bincount(rows, np.diff(second.indptr)[arriving], len(starts))
    for part in arrays.slices(walks, _PART):
        block = first[part] @ second
        block.sort_indices()
        size += block.nnz
        watch(size)
        keys = arrays.pack(np.repeat(starts[part], np.diff(block.indptr)), ends[block.indices])
        parts.append(Paths(keys, block.data))
    return Paths.concatenate(parts)
