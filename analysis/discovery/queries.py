"""Example queries for a topic: stars that join several sources on one class of node.

A star has rows exactly if some node has all its arms, and that is checked on the data arm by arm.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from oxichain.analysis.discovery.profiles import LITERAL, NO_CLASS
from oxichain.analysis.discovery.schema import Schema
from oxichain.store import arrays
from oxichain.store.arrays import Ids, Kind
from oxichain.store.pairs import PairSet
from oxichain.store.triples import TripleSet

_QUERIES = 3
_ARMS = 4
_CLASSES_TRIED = 8
_ARMS_TRIED = 40


class Query(NamedTuple):
    title: str
    sources: list[str]
    text: str


class _Arm(NamedTuple):
    predicate: int
    inverse: bool
    far_end: int  # its commonest class
    source: str
    pairs: PairSet

    def hubs(self) -> Ids:
        return arrays.unpack(self.pairs.keys())[self.inverse]


def topic_queries(
    schema: Schema, predicates: Sequence[int], sources: Mapping[str, TripleSet]
) -> list[Query]:
    """Those that cross most sources first. A class gets another only if there are too few."""
    unused = dict(_arms_by_class(schema, predicates, sources)[:_CLASSES_TRIED])
    queries, shown = list[Query](), set[int]()
    for _ in range(_QUERIES):
        stars = [(class_, *_grow(schema, class_, arms)) for class_, arms in unused.items()]
        stars.sort(key=lambda star: (-len({arm.source for arm in star[1]}), -len(star[1])))
        for class_, chosen, hubs in stars:
            used = {arm.predicate for arm in chosen}
            if len(used) > 1 or not used <= shown:
                queries.append(_write(schema, class_, chosen, hubs))
                shown |= used
            if len(queries) == _QUERIES:
                return queries
            unused[class_] = [arm for arm in unused[class_] if arm.predicate not in used]
    return queries


def _arms_by_class(
    schema: Schema, predicates: Sequence[int], sources: Mapping[str, TripleSet]
) -> list[tuple[int, list[_Arm]]]:
    """The classes that most sources and predicates meet at come first, as do the largest arms."""
    links = schema.links.filter(pl.col("predicate").is_in(predicates), pl.col("triples") > 0)
    far_ends: dict[int, dict[tuple[int, bool], int]] = defaultdict(dict)
    for predicate, subject, object_, _ in links.iter_rows():
        far_ends[subject].setdefault((predicate, False), object_)
        if object_ != LITERAL:
            far_ends[object_].setdefault((predicate, True), subject)

    def arms(ends: dict[tuple[int, bool], int]) -> Iterator[_Arm]:
        for (predicate, inverse), far_end in ends.items():
            for source, triples in sources.items():
                if triples[predicate]:
                    yield _Arm(predicate, inverse, far_end, source, triples[predicate])

    found = [(class_, list(arms(ends))) for class_, ends in far_ends.items()]
    return sorted(found, key=lambda item: (-len({arm.source for arm in item[1]}), -len(item[1])))


def _grow(schema: Schema, class_: int, arms: list[_Arm]) -> tuple[list[_Arm], Ids]:
    """Add arms, from new sources if possible, for as long as some node has them all."""
    chosen: list[_Arm] = []
    hubs, waiting = arrays.NO_IDS, list(arms)
    fits = np.zeros(len(schema.profiles), np.bool_)
    fits[schema.narrowest.look_up(arrays.ids(class_, NO_CLASS), by_object=True)[1]] = True
    fits[Kind.LITERAL] = False
    for _ in range(_ARMS_TRIED):
        if not waiting or len(chosen) == _ARMS:
            break
        crossed = {arm.source for arm in chosen}
        arm = next((arm for arm in waiting if arm.source not in crossed), waiting[0])
        waiting.remove(arm)
        nodes = arm.hubs()
        shared = hubs[np.isin(hubs, nodes)] if chosen else nodes[fits[schema.profiles.of(nodes)]]
        if len(shared):
            hubs = arrays.distinct(shared)
            chosen.append(arm)
            waiting = [other for other in waiting if other[:2] != arm[:2]]
    return chosen, hubs


def _write(schema: Schema, class_: int, arms: list[_Arm], hubs: Ids) -> Query:
    names = schema.names
    hub = "?node" if class_ == NO_CLASS else names.variable(class_, [])
    variables, patterns, terms = [hub], [], [arm.predicate for arm in arms]
    if schema.profiles.having(class_)[schema.profiles.of(hubs)].all():
        patterns.append(f"{hub} a {names.name(class_)}")
        terms.append(class_)
    for arm in arms:
        is_named = arm.far_end not in (LITERAL, NO_CLASS)
        variables.append(names.variable(arm.far_end if is_named else arm.predicate, variables))
        subject, object_ = (variables[-1], hub) if arm.inverse else (hub, variables[-1])
        patterns.append(f"{subject} {names.name(arm.predicate)} {object_}")
    body = "".join(f"  {pattern} .\n" for pattern in patterns)
    title = ", ".join("^" * arm.inverse + names.label(arm.predicate) for arm in arms)
    return Query(
        title if class_ == NO_CLASS else f"{names.label(class_)}: {title}",
        list(dict.fromkeys(arm.source for arm in arms)),
        f"{names.prologue(terms)}SELECT {' '.join(variables)} WHERE {{\n{body}}} LIMIT 100\n",
    )
