"""Relations as sparse Boolean matrices, multiplied a block of rows at a time."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, vstack

from oxichain.engine.job import Job, check_size
from oxichain.store import arrays
from oxichain.store.arrays import Ids, Keys

Relation = csr_array

_PART = 1 << 24  # multiplications


def relation(keys: Keys, rows: Ids, columns: Ids) -> Relation:
    """Those of the pairs that lie within these sorted terms."""
    subjects, objects = arrays.unpack(keys)
    kept = arrays.among(subjects, rows)
    subjects, objects = subjects[kept], objects[kept]
    places = columns.searchsorted(objects)
    kept = columns.take(places, mode="clip") == objects if len(columns) else places < 0
    cells = rows.searchsorted(subjects[kept]), places[kept]
    return csr_array((np.ones(len(cells[0]), np.bool_), cells), shape=(len(rows), len(columns)))


def keys_of(matrix: Relation, terms: Ids) -> Keys:
    matrix.sort_indices()
    return arrays.pack(np.repeat(terms, np.diff(matrix.indptr)), terms[matrix.indices])


def product(left: Relation, right: Relation, job: Job) -> Relation:
    blocks, size = [], 0
    for rows in _blocks(left, right, job):
        blocks.append(left[rows] @ right)
        size += blocks[-1].nnz
        check_size(size, job.max_derived)
    return vstack(blocks, format="csr")


def minus(kept: Relation, dropped: Relation) -> Relation:
    return kept > dropped


def minus_product(kept: Relation, left: Relation, right: Relation, job: Job) -> Relation:
    """The product never exists whole."""
    blocks = [minus(kept[rows], left[rows] @ right) for rows in _blocks(left, right, job)]
    return vstack(blocks, format="csr")


def _blocks(left: Relation, right: Relation, job: Job) -> Iterator[slice]:
    for rows in list(arrays.slices(left @ np.diff(right.indptr), _PART)) or [slice(0, 0)]:
        job.check()
        yield rows
