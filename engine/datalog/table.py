"""Variable bindings as columns."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from oxichain.store import arrays
from oxichain.store.arrays import Ids, Mask, Rows


class Table(NamedTuple):
    columns: dict[int, Ids]  # by variable
    size: int

    @staticmethod
    def concatenate(parts: Sequence["Table"]) -> "Table":
        if len(parts) == 1:
            return parts[0]
        columns = {v: np.concatenate([part.columns[v] for part in parts]) for v in parts[0].columns}
        return Table(columns, sum(part.size for part in parts))

    def knows(self, term: int) -> bool:
        return term >= 0 or term in self.columns

    def values(self, term: int) -> Ids:
        return self.columns[term] if term < 0 else np.full(self.size, term, np.uint32)

    def take(self, rows: Rows) -> "Table":
        return Table({v: column[rows] for v, column in self.columns.items()}, len(rows))

    def where(self, mask: Mask) -> "Table":
        return self if mask.all() else self.take(np.flatnonzero(mask))

    def bind(self, variable: int, values: Ids) -> "Table":
        return Table(self.columns | {variable: values}, self.size)

    def project(self, variables: Collection[int]) -> "Table":
        return Table({v: c for v, c in self.columns.items() if v in variables}, self.size)

    def sample(self, size: int) -> "Table":
        return self if self.size <= size else self.take(np.arange(size) * self.size // size)

    def without_repeats(self) -> "Table":
        if self.size < 2:
            return self
        if len(self.columns) != 2:
            return self.take(self.alike()[0])
        keys = arrays.distinct(arrays.pack(*self.columns.values()))
        return Table(dict(zip(self.columns, arrays.unpack(keys), strict=True)), len(keys))

    def alike(self) -> tuple[Rows, Rows]:
        """Group equal rows: one row of each group, and every row's group.

        Rows are brought together by hash, so on rare occasions equal rows form two groups.
        """
        hashes = np.zeros(self.size, np.uint32)
        for column in self.columns.values():
            hashes = (hashes ^ (hashes >> np.uint32(15))) * np.uint32(0x9E3779B1) + column
        ordered, origins = arrays.order_of(hashes)
        starts = arrays.run_starts(ordered)
        for column in self.columns.values():
            starts |= arrays.run_starts(column[origins])
        group = np.empty(self.size, np.intp)
        group[origins] = np.cumsum(starts) - 1
        return origins[starts], group


NO_BINDINGS = Table({}, 1)
