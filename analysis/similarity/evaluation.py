"""How well similarity predicts interactions: ROC curves, and whether two of them differ.

Each thing that has partners ranks all the other things. A partner's *placement* is the share of the
non-partners that it beats, a tie counting half. The mean placement is the area under the ROC curve.
"""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from oxichain.analysis.similarity.corpus import Corpus, Scores
from oxichain.analysis.similarity.measures import score_blocks
from oxichain.engine.job import Job
from oxichain.store import arrays
from oxichain.store.arrays import Keys, Rows

INTERACTION_CODES = ("IPI", "IGI")


class Placements(NamedTuple):
    """One entry for each positive pair."""

    ahead: Scores  # the share of non-partners that score higher
    level: Scores  # the share that score the same

    @property
    def values(self) -> Scores:
        return 1 - self.ahead - self.level / 2

    @property
    def auc(self) -> float:
        return float(self.values.mean())

    def true_positive_rates(self, false_positive_rates: Scores) -> Scores:
        """Tied things come in random order, so the curve crosses a tie in a straight line."""
        widths = np.maximum(self.level, 1e-12)
        found = (((rate - self.ahead) / widths).clip(0, 1) for rate in false_positive_rates)
        return np.array([shares.mean() for shares in found])


def partners(annotations: pl.DataFrame, evidence: str) -> pl.DataFrame:
    """The columns `first` and `second`, as `db:id`, from GAF's with/from column."""
    stated = annotations.filter(~pl.col("negated"), evidence=evidence).select(
        first=pl.col("db") + ":" + pl.col("id"),
        second=pl.col("with_from").str.extract_all(r"[^|,\s]+"),
    )
    # An isoform or a chain of a protein, such as P12345-2, stands for the protein.
    whole = pl.col("second").str.replace(r"^(UniProtKB:[A-Z0-9]+)[-:].*", "$1")
    listed = stated.filter(pl.col("second").list.len() > 0).explode("second")
    return listed.with_columns(whole).unique()


def positives(population: Rows, firsts: pl.Series, seconds: pl.Series) -> Keys:
    """Pairs of rows, both ways round, of two different members of the population."""
    known = pl.DataFrame({"first": firsts, "second": seconds}).drop_nulls()
    ones, others = known["first"].to_numpy(), known["second"].to_numpy()
    kept = (ones != others) & np.isin(ones, population) & np.isin(others, population)
    keys = arrays.pack(ones[kept], others[kept])
    keys = arrays.union([keys, arrays.flip(keys)])
    # A thing that has every other for a partner leaves nothing to rank them against.
    things = arrays.subjects(keys)
    ranked: Keys = keys[np.bincount(things)[things] < len(population) - 1]
    return ranked


def place(corpus: Corpus, pairs: Keys, measure: str, job: Job) -> Placements:
    things, others = arrays.unpack(pairs)
    columns = corpus.population.searchsorted(others)
    ahead, level = np.empty(len(pairs)), np.empty(len(pairs))
    for part, block in score_blocks(corpus, arrays.distinct(things).astype(np.intp), measure, job):
        starts, stops = things.searchsorted(part), things.searchsorted(part, "right")
        own_columns = corpus.population.searchsorted(part)
        for scores, start, stop, own in zip(block, starts, stops, own_columns, strict=True):
            wanted = scores[columns[start:stop]]
            rivals = np.sort(np.delete(scores, np.append(columns[start:stop], own)))
            below, up_to = rivals.searchsorted(wanted), rivals.searchsorted(wanted, "right")
            ahead[start:stop] = 1 - up_to / len(rivals)
            level[start:stop] = (up_to - below) / len(rivals)
    return Placements(ahead, level)


def rank_sum_p(one: Placements, other: Placements) -> float:
    """The paper's test: two-sided Mann-Whitney U. It does not use that the pairs are the same."""
    from scipy.stats import mannwhitneyu

    if np.array_equal(one.values, other.values):
        return 1.0
    return float(mannwhitneyu(one.values, other.values).pvalue)


def paired_p(one: Placements, other: Placements, pairs: Keys) -> float:
    """A two-sided t-test of the difference in AUC, on the same pairs.

    Pairs that share a thing are not independent, so the variance counts their covariance too
    (the dyadic-robust estimate), and the degrees of freedom are those of the things.
    """
    from scipy.stats import t

    differences = one.values - other.values
    if not differences.any():
        return 1.0
    residuals = differences - differences.mean()
    things, places = arrays.number(np.concatenate(arrays.unpack(pairs)))
    by_thing = np.bincount(places, np.tile(residuals, 2))
    _, links = np.unique(np.minimum(pairs, arrays.flip(pairs)), return_inverse=True)
    within = float(np.square(np.bincount(links, residuals)).sum())
    variance = max(float(np.square(by_thing).sum()) - within, within) / len(pairs) ** 2
    if variance < 1e-24:
        return math.nan  # too few pairs to tell
    return float(2 * t.sf(abs(differences.mean()) / math.sqrt(variance), len(things) - 1))
