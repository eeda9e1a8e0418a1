"""Joins a table of bindings with one triple pattern."""

from collections.abc import Collection, Iterator

import numpy as np

from oxichain.engine.datalog.program import Pattern
from oxichain.engine.datalog.table import Table
from oxichain.store import arrays
from oxichain.store.arrays import Ids
from oxichain.store.pairs import PairSet
from oxichain.store.triples import TripleSet

_PART = 1 << 21  # rows; a join that multiplies is handed on in parts of about this size
_SAMPLE = 32


def match(
    table: Table,
    pattern: Pattern,
    triples: TripleSet,
    keep: Collection[int],
    helpers: Collection[int],
) -> Iterator[Table]:
    """The joined rows, with the variables in `keep` only."""
    parts: list[Table] = []
    size = 0
    for rows, pairs in _by_predicate(table, pattern[1], triples, helpers):
        for part in _match_pairs(rows, pattern[0], pattern[2], pairs, keep):
            parts.append(part)
            size += part.size
            if size >= _PART:
                yield Table.concatenate(parts)
                parts, size = [], 0
    if size:
        yield Table.concatenate(parts)


def estimate(table: Table, pattern: Pattern, triples: TripleSet, helpers: Collection[int]) -> float:
    """About how many rows `match` would give, judged from a sample of the table."""
    subject, predicate, object_ = pattern
    sample = table.project(pattern).sample(_SAMPLE)
    if not any(map(sample.knows, pattern)):
        return table.size * len(triples)
    found = 0
    for rows, pairs in _by_predicate(sample, predicate, triples, helpers):
        if rows.knows(subject) and rows.knows(object_):
            found += int(
                pairs.contains(arrays.pack(rows.values(subject), rows.values(object_))).sum()
            )
        elif rows.knows(subject):
            found += int(pairs.fan_out(rows.values(subject)).sum())
        elif rows.knows(object_):
            found += int(pairs.fan_out(rows.values(object_), by_object=True).sum())
        else:
            found += rows.size * len(pairs)
    return found * table.size / sample.size


def _by_predicate(
    table: Table, predicate: int, triples: TripleSet, helpers: Collection[int]
) -> Iterator[tuple[Table, PairSet]]:
    if predicate >= 0:
        if triples[predicate]:
            yield table, triples[predicate]
    elif predicate in table.columns:
        for value, rows in arrays.groups(table.columns[predicate]):
            if triples[value] and value not in helpers:
                yield table if len(rows) == table.size else table.take(rows), triples[value]
    else:
        for value, pairs in triples.items():
            if value not in helpers:
                yield table.bind(predicate, table.values(value)), pairs


def _match_pairs(
    table: Table, subject: int, object_: int, pairs: PairSet, keep: Collection[int]
) -> Iterator[Table]:
    kept = table.project(keep)
    if table.knows(subject) and table.knows(object_):
        yield kept.where(pairs.contains(arrays.pack(table.values(subject), table.values(object_))))
    elif table.knows(subject) or table.knows(object_):
        by_object = table.knows(object_)
        known, other = (object_, subject) if by_object else (subject, object_)
        if other not in keep:
            yield kept.where(pairs.has(table.values(known), by_object=by_object))
            return
        for rows, found in pairs.look_up_in_parts(table.values(known), _PART, by_object=by_object):
            yield kept.take(rows).bind(other, found)
    else:
        yield from _every_combination(kept, _scan(subject, object_, pairs, keep))


def _scan(subject: int, object_: int, pairs: PairSet, keep: Collection[int]) -> Table:
    subjects, objects = arrays.unpack(pairs.keys())
    if subject == object_:
        subjects = objects = subjects[subjects == objects]
    whole = Table({subject: subjects, object_: objects}, len(subjects)).project(keep)
    if len(whole.columns) == 2:
        return whole
    columns: dict[int, Ids] = {v: arrays.distinct(c) for v, c in whole.columns.items()}
    return Table(columns, next(map(len, columns.values()), min(whole.size, 1)))


def _every_combination(left: Table, right: Table) -> Iterator[Table]:
    stride = max(1, _PART // max(right.size, 1))
    for start in range(0, left.size, stride):
        count = min(stride, left.size - start)
        columns = {
            v: np.repeat(c[start : start + count], right.size) for v, c in left.columns.items()
        }
        columns |= {v: np.tile(c, count) for v, c in right.columns.items()}
        yield Table(columns, count * right.size)
