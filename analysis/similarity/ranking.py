"""Pairs in bulk: each row's nearest, or all of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from oxichain.analysis.similarity.corpus import Corpus, Scores
from oxichain.analysis.similarity.measures import score_blocks
from oxichain.engine.job import Job
from oxichain.store.arrays import Rows


class Scored(NamedTuple):
    firsts: Rows
    seconds: Rows
    scores: Scores


def nearest(corpus: Corpus, rows: Rows, count: int, measure: str, job: Job) -> Iterator[Scored]:
    """Best first, and ties in order of name. Neither the row itself nor a score of 0 counts."""
    everyone = corpus.population
    if not len(everyone):
        return
    cut = max(len(everyone) - count, 0)
    for part, scores in score_blocks(corpus, rows, measure, job):
        scores[part[:, None] == everyone] = 0
        least = np.partition(scores, cut, axis=1)[:, cut, None]
        ours, theirs = np.nonzero((scores >= least) & (scores > 0))
        order = np.lexsort((-scores[ours, theirs], ours))
        order = order[np.arange(len(ours)) - ours.searchsorted(ours) < count]
        ours, theirs = ours[order], theirs[order]
        yield Scored(part[ours], everyone[theirs], scores[ours, theirs])


def all_pairs(corpus: Corpus, measure: str, job: Job) -> Iterator[Scored]:
    """Each pair of two different members of the population, once."""
    everyone = corpus.population
    for part, scores in score_blocks(corpus, everyone, measure, job):
        ours, theirs = np.nonzero(part[:, None] < everyone)
        yield Scored(part[ours], everyone[theirs], scores[ours, theirs])
