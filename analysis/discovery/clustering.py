"""Hierarchical fuzzy c-means over the rows of a similarity matrix.

A point stands for `weight` identical predicates. Distances and centres are what they would be if
each of them had a row and a column of its own.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from oxichain.analysis.discovery.similarity import Matrix
from oxichain.store.arrays import Mask, Rows

# With the customary 2, all centres drift to the mean when there are hundreds of dimensions.
_FUZZINESS = 1.5
_MOST_PARTS = 12
_AXES = 4 * _MOST_PARTS
_RESTARTS = 3
_MOST_ROUNDS = 60
_SETTLED = 1e-3


class Cluster(NamedTuple):
    core: Rows  # every point is in the core of exactly one cluster
    memberships: Matrix  # of all points


def coordinates(similarity: Matrix, weights: Matrix) -> Matrix:
    """The rows, scaled so that distances count a column once for each of its predicates."""
    return similarity * np.sqrt(weights)


def squared_distances(these: Matrix, those: Matrix) -> Matrix:
    lengths = np.einsum("ij,ij->i", these, these)[:, None] + np.einsum("ij,ij->i", those, those)
    squares: Matrix = lengths - 2 * these @ those.T
    squares[squares < 1e-12 * lengths] = 0  # rounding errors
    return squares


def silhouette(distances: Matrix, weights: Matrix, labels: Rows) -> float:
    """The mean silhouette width of two or more clusters. A predicate alone in its cluster has 0."""
    inside = labels[:, None] == np.arange(labels.max() + 1)
    widths, _ = _widths(distances @ (inside * weights[:, None]), weights @ inside, labels)
    return float(np.average(widths, weights=weights))


def _widths(totals: Matrix, sizes: Matrix, labels: Rows) -> tuple[Matrix, Rows]:
    """From some points' total distances to each cluster: their widths and next best clusters."""
    rows = np.arange(len(labels))
    own = totals[rows, labels] / np.maximum(sizes[labels] - 1, 1)
    means = totals / np.maximum(sizes, 1)
    means[rows, labels] = means[:, sizes == 0] = np.inf
    rivals = means.argmin(axis=1)
    nearest = means[rows, rivals]
    widths = (nearest - own) / np.maximum(np.maximum(own, nearest), 1e-300)
    return np.where(sizes[labels] > 1, widths, 0), rivals


def _by_nearness(squares: Matrix) -> Matrix:
    """Memberships, from each point's squared distance to each centre."""
    squares = squares + 1e-30
    pull: Matrix = (squares.min(axis=1, keepdims=True) / squares) ** (1 / (_FUZZINESS - 1))
    pull /= pull.sum(axis=1, keepdims=True)
    return pull


def _fuzzy_c_means(points: Matrix, weights: Matrix, centres: Matrix) -> Matrix:
    """Move the centres until the memberships settle, and give those."""
    shares = _by_nearness(squared_distances(points, centres))
    for _ in range(_MOST_ROUNDS):
        pull = shares**_FUZZINESS * weights[:, None]
        centres = pull.T @ points / pull.sum(axis=0)[:, None]
        before, shares = shares, _by_nearness(squared_distances(points, centres))
        if np.abs(shares - before).max() < _SETTLED:
            break
    return shares


def _best_labels(points: Matrix, weights: Matrix, random: np.random.Generator) -> Rows:
    """Of several runs for each number of clusters, the one with the widest silhouette.

    Here a point counts once. Identical predicates are at distance 0, so counting each would make
    a cluster for every point seem perfect.
    """
    squares = squared_distances(points, points)
    distances = np.sqrt(squares)
    points = _compressed(points, random)
    best, widest = np.zeros(len(points), np.intp), -1.0
    for _ in range(_RESTARTS):
        seeds = list(_spread_out(squares, weights, random))
        for parts in range(2, len(seeds) + 1):
            labels = _fuzzy_c_means(points, weights, points[seeds[:parts]]).argmax(axis=1)
            if len(set(labels.tolist())) < parts:
                continue
            if (width := silhouette(distances, np.ones(len(points)), labels)) > widest + 1e-9:
                best, widest = labels, width
    return best


def _compressed(points: Matrix, random: np.random.Generator) -> Matrix:
    """Only about the main axes. A few centres differ along few axes, and those are among these."""
    if points.shape[1] <= 2 * _AXES:
        return points
    axes = random.standard_normal((points.shape[1], _AXES))
    for _ in range(3):
        axes = np.linalg.qr(points.T @ (points @ axes)).Q
    return points @ axes


def _spread_out(squares: Matrix, weights: Matrix, random: np.random.Generator) -> Iterator[int]:
    """Starting points as greedy k-means++ picks them."""
    nearest = np.full(len(weights), squares.max())
    for _ in range(_MOST_PARTS):
        odds = nearest * weights
        if not odds.any():
            return
        tried = random.choice(len(weights), 4, p=odds / odds.sum())
        chosen = int(tried[(np.minimum(nearest, squares[tried]) @ weights).argmin()])
        nearest = np.minimum(nearest, squares[chosen])
        yield chosen


def cluster_points(
    similarity: Matrix,
    neighbours: Mask,
    weights: Matrix,
    is_too_large: Callable[[Rows], bool],
    seed: int,
) -> tuple[list[Cluster], float | None]:
    """The clusters, and the silhouette of their cores if there are several."""
    rows = coordinates(similarity, weights)
    points = _directions(rows)
    cores = _split(rows, neighbours, weights, is_too_large, seed)
    cores = _mend(cores, _distances(points), neighbours, weights, is_too_large)
    cores = _rehome(
        cores, _memberships(points, cores, neighbours, weights), neighbours, is_too_large
    )
    shares = _memberships(points, cores, neighbours, weights)
    clusters = [Cluster(*pair) for pair in zip(cores, shares.T, strict=True)]
    if len(cores) < 2:
        return clusters, None
    return clusters, silhouette(_distances(rows), weights, _labels(cores))


def _split(
    rows: Matrix, neighbours: Mask, weights: Matrix, is_too_large: Callable[[Rows], bool], seed: int
) -> list[Rows]:
    """Split until each cluster hangs together, and is small enough or cannot be split."""
    random = np.random.default_rng(seed)
    done, pending = [], [np.arange(len(weights))]
    while pending:
        core = pending.pop()
        parts, components = connected_components(neighbours[np.ix_(core, core)], directed=False)
        labels: Rows = components.astype(np.intp)
        if parts == 1 and is_too_large(core):
            labels = _best_labels(_directions(rows[np.ix_(core, core)]), weights[core], random)
        if labels.any():
            pending += [core[labels == part] for part in range(labels.max() + 1)]
        else:
            done.append(core)
    return done


def _mend(
    cores: list[Rows],
    distances: Matrix,
    neighbours: Mask,
    weights: Matrix,
    is_too_large: Callable[[Rows], bool],
) -> list[Rows]:
    """An early, coarse split can cut through a topic, so join each piece to its nearest cluster.

    That is done if there is room, and the piece is one predicate or the silhouette gets wider.
    """
    if len(cores) < 3:
        return cores
    kept = dict(enumerate(sorted(cores, key=len)))
    labels = _labels(list(kept.values()))
    inside = labels[:, None] == np.arange(len(kept))
    totals, sizes = distances @ inside, inside.sum(axis=0, dtype=np.float64)
    widths, rivals = _widths(totals, sizes, labels)
    for piece in range(len(kept)):
        core = kept[piece]
        touching = set(labels[neighbours[core].any(axis=0)].tolist()) - {piece}
        if not touching or len(kept) == 2:
            continue
        _, other = min((totals[core, n].sum() / sizes[n], n) for n in touching)
        if is_too_large(joined := np.union1d(core, kept[other])):
            continue
        # Only the points that are in one of the two, or next best in one, change their width.
        rows = np.flatnonzero(np.isin(labels, (piece, other)) | np.isin(rivals, (piece, other)))
        new_labels, new_sizes = np.where(labels == piece, other, labels), sizes.copy()
        new_sizes[[piece, other]] = 0, len(joined)
        new_totals = totals[rows]
        new_totals[:, other] += new_totals[:, piece]
        new_widths, new_rivals = _widths(new_totals, new_sizes, new_labels[rows])
        if new_widths.sum() > widths[rows].sum() or weights[core].sum() == 1:
            totals[:, other] += totals[:, piece]
            labels, sizes, widths[rows], rivals[rows] = (
                new_labels,
                new_sizes,
                new_widths,
                new_rivals,
            )
            kept[other] = joined
            del kept[piece]
    return list(kept.values())


def _memberships(points: Matrix, cores: list[Rows], neighbours: Mask, weights: Matrix) -> Matrix:
    """A point belongs only to clusters that it shares a class with."""
    centres = np.array([np.average(points[core], 0, weights[core]) for core in cores])
    touching = np.array([neighbours[core].any(axis=0) for core in cores]).T
    return _by_nearness(np.where(touching, squared_distances(points, centres), np.inf))


def _rehome(
    cores: list[Rows], shares: Matrix, neighbours: Mask, is_too_large: Callable[[Rows], bool]
) -> list[Rows]:
    """Move each point to where its membership is highest, if both clusters stay sound."""
    cores, labels, best = list(cores), _labels(cores), shares.argmax(axis=1)
    for point in np.flatnonzero(labels != best):
        old, new = labels[point], best[point]
        left, joined = cores[old][cores[old] != point], np.union1d(cores[new], [point])
        parts = connected_components(neighbours[np.ix_(left, left)], directed=False)[0]
        if parts == 1 and neighbours[point, cores[new]].any() and not is_too_large(joined):
            cores[old], cores[new] = left, joined
    return cores


def _directions(rows: Matrix) -> Matrix:
    """As they are, the rows of all small groups lie near 0, and so near each other."""
    scaled: Matrix = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return scaled


def _distances(points: Matrix) -> Matrix:
    return np.sqrt(squared_distances(points, points))


def _labels(cores: list[Rows]) -> Rows:
    labels = np.empty(sum(map(len, cores)), np.intp)
    for number, core in enumerate(cores):
        labels[core] = number
    return labels
