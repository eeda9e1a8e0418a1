"""Why a pair is in a chain's graph: the paths between its ends."""

from collections.abc import Iterator

import numpy as np

from oxichain.engine.chains.steps import Steps
from oxichain.engine.job import Job
from oxichain.rules.chains import Chain
from oxichain.store import arrays
from oxichain.store.arrays import Keys
from oxichain.store.pairs import NO_PAIRS, PairSet


def routes(chain: Chain, start: int, end: int, source: Steps, job: Job) -> Iterator[list[int]]:
    """Each path as its nodes. For a closure, the paths of the fewest laps."""
    layers = [PairSet.of_sorted(keys) for keys in _layers(chain, start, end, source, job)]
    # Every pair in a layer can be reached from the start, so walking back never gets stuck.
    waiting = [(len(layers), end)] if layers else []
    nodes = [start] * (len(layers) + 1)
    while waiting:
        depth, nodes[depth] = waiting.pop()
        if depth:
            _, before = layers[depth - 1].look_up(arrays.ids(nodes[depth]), by_object=True)
            waiting += [(depth - 1, node) for node in before[::-1].tolist()]
        else:
            yield list(nodes)


def _layers(chain: Chain, start: int, end: int, source: Steps, job: Job) -> list[Keys]:
    layers = []
    frontier, seen = arrays.ids(start), NO_PAIRS
    while len(frontier):
        job.check()
        for step in chain.steps:
            layers.append(source.leaving(step, frontier))
            frontier = arrays.distinct(arrays.objects(layers[-1]))
        if end in frontier:
            return layers
        if not chain.closed:
            break
        fresh = seen.lacking(frontier.astype(np.uint64))
        frontier, seen = arrays.objects(fresh), seen.plus_new(fresh)
    return []
