"""Chooses the order in which a job's chains are multiplied out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Literal, NamedTuple

from oxichain.rules.chains import Step

Order = Literal["planned", "sequential", "pairwise"]
Span = tuple[Step, ...]  # a chain, or a stretch of one

_LONGEST_SEARCHED = 48  # the search is cubic in the chain's length


class Shape(NamedTuple):
    pairs: float
    starts: float
    ends: float


class Product(NamedTuple):
    left: Span
    right: Span

    @property
    def span(self) -> Span:
        return self.left + self.right


def plan(spans: Sequence[Span], shapes: Mapping[Step, Shape], order: Order) -> list[list[Product]]:
    """Rounds of products. Those of one round are independent; no stretch is computed twice."""
    rounds: list[list[Product]] = []
    ready_after: dict[Span, int] = {}
    users = Counter(stretch for span in set(spans) for stretch in _stretches(span))

    def schedule(span: Span) -> int:
        if len(span) == 1:
            return 0
        if span not in ready_after:
            if order == "sequential":
                cut = len(span) - 1
            elif order == "pairwise" or len(span) > _LONGEST_SEARCHED:
                cut = 1 << (len(span) - 1).bit_length() - 1
            else:
                cut = _cheapest_cut(span, shapes, users, frozenset(ready_after))
            depth = max(schedule(span[:cut]), schedule(span[cut:]))
            if depth == len(rounds):
                rounds.append([])
            rounds[depth].append(Product(span[:cut], span[cut:]))
            ready_after[span] = depth + 1
        return ready_after[span]

    for span in sorted(spans, key=len):
        schedule(span)
    return rounds


def _stretches(span: Span) -> list[Span]:
    return [
        span[start:stop]
        for start in range(len(span))
        for stop in range(start + 2, min(len(span), start + _LONGEST_SEARCHED) + 1)
    ]


def _cheapest_cut(
    whole: Span, shapes: Mapping[Step, Shape], users: Counter[Span], computed: frozenset[Span]
) -> int:
    """The matrix-chain search. A stretch costs less the more chains can share it."""

    @cache
    def best(span: Span) -> tuple[float, int, Shape]:
        if len(span) == 1:
            return 0, 0, shapes[span[0]]
        options = []
        for cut in range(1, len(span)):
            (left_cost, _, left), (right_cost, _, right) = best(span[:cut]), best(span[cut:])
            work, shape = _estimate(left, right)
            options.append(
                (left_cost + right_cost + (work + shape.pairs) / users[span], cut, shape)
            )
        cost, cut, shape = min(options)
        return 0 if span in computed else cost, cut, shape

    return best(whole)[1]


def _estimate(left: Shape, right: Shape) -> tuple[float, Shape]:
    """The paths that a product walks, and its shape, if degrees are even."""
    paths = left.pairs * right.pairs / max(left.ends, right.starts, 1)
    cells = max(left.starts * right.ends, 1)
    return paths, Shape(paths * cells / (paths + cells), left.starts, right.ends)
