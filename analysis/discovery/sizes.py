"""How many pairs a chain links: counted where that is cheap, and estimated where it is not."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oxichain.store import arrays
from oxichain.store.arrays import Ids, Keys
from oxichain.store.pairs import PairSet

WORK = 200_000  # paths to follow for one chain
_FEWEST_DRAWS, _MOST_DRAWS = 16, 1000


class Size(NamedTuple):
    pairs: int
    estimated: bool


def without_dead_ends(hops: Sequence[Keys]) -> list[Keys]:
    """Of hops that all can be reached from the first, the pairs that lead on through the last."""
    kept = [hops[-1]]
    for keys in reversed(hops[:-1]):
        kept.insert(0, keys[np.isin(arrays.objects(keys), arrays.subjects(kept[0]))])
    return kept


def size_of(hops: Sequence[Keys], ends: int, work: int = WORK) -> Size:
    """For sorted hops without dead ends, the last of which reaches `ends` distinct nodes."""
    if len(hops) == 1:
        return Size(len(hops[0]), estimated=False)
    starts, paths = _paths_from_each_start(hops)
    costs = np.minimum(paths, sum(map(len, hops)))
    if costs.sum() <= work:
        return Size(int(_reach(hops, starts).sum()), estimated=False)

    # A few hubs often hold most pairs. So starts are drawn, at even intervals, in proportion to
    # the most that they could reach, and what is estimated is the share of that which they do.
    bounds = np.minimum(paths, ends)
    draws = int(np.clip(work / np.average(costs, weights=bounds), _FEWEST_DRAWS, _MOST_DRAWS))
    order = paths.argsort(kind="stable")
    marks = (np.arange(draws) + 0.5) * bounds.sum() / draws
    drawn, times = np.unique(
        order[np.cumsum(bounds[order]).searchsorted(marks)], return_counts=True
    )
    reach = _reach(hops, starts[drawn])
    if len(drawn) == len(starts):
        return Size(int(reach.sum()), estimated=False)
    share = np.average(reach / bounds[drawn], weights=times)
    return Size(max(round(share * bounds.sum()), len(starts), ends), estimated=True)


def _paths_from_each_start(hops: Sequence[Keys]) -> tuple[Ids, NDArray[np.float64]]:
    onward = np.ones(len(hops[-1]))
    for position in reversed(range(len(hops))):
        subjects = arrays.subjects(hops[position])
        firsts = np.flatnonzero(arrays.run_starts(subjects))
        nodes, paths = subjects[firsts], np.add.reduceat(onward, firsts)
        if position:  # with no dead ends, the hop before arrives at exactly these nodes
            onward = paths[arrays.number(arrays.objects(hops[position - 1]))[1]]
    return nodes, paths


def _reach(hops: Sequence[Keys], starts: Ids) -> NDArray[np.intp]:
    """How many distinct nodes each start is linked to."""
    reached = arrays.pack(np.arange(len(starts)), starts)
    for keys in hops:
        rows, nodes = PairSet.of_sorted(keys).look_up(arrays.objects(reached))
        reached = arrays.distinct(arrays.pack(arrays.subjects(reached)[rows], nodes))
    return np.bincount(arrays.subjects(reached), minlength=len(starts))
