import random
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from scipy.stats import mannwhitneyu

from oxichain.analysis.similarity.evaluation import (
    Placements,
    paired_p,
    partners,
    place,
    positives,
    rank_sum_p,
)
from oxichain.engine.job import Job
from oxichain.store import arrays
from tests.analysis.similarity.test_measures import Plain, corpus_of


@pytest.mark.parametrize("seed", range(10))
def test_the_auc_is_the_mean_of_each_things_own_u_statistic(seed):
    rng = random.Random(seed)
    while len((plain := Plain(rng)).population) < 8:
        pass
    corpus, names = corpus_of(plain.turtle)
    linked = rng.sample(list(combinations(plain.population, 2)), 6)
    sides = [pl.Series([names.index(name) for name in side]) for side in zip(*linked, strict=True)]
    placed = place(corpus, positives(corpus.population, *sides), "simgic", Job())

    wins = 0
    for name in {name for pair in linked for name in pair}:
        scores = {
            o: round(plain.score(name, o, "simgic"), 10) for o in plain.population if o != name
        }
        friends = [scores.pop(o) for pair in linked if name in pair for o in pair if o != name]
        wins += mannwhitneyu(friends, list(scores.values()), method="exact").statistic / len(scores)
    assert placed.auc == pytest.approx(wins / 12)
    rates = np.linspace(0, 1, 2001)
    area = np.trapezoid(placed.true_positive_rates(rates), rates)
    assert area == pytest.approx(placed.auc, abs=1e-3)


def test_partners_come_from_the_with_column():
    rows = [
        ("A", "IPI", False, "UniProtKB:B-2|UniProtKB:C,WB:G1"),
        ("A", "IPI", True, "UniProtKB:D"),
        ("A", "IGI", False, "UniProtKB:E"),
        ("F", "IPI", False, ""),
    ]
    table = pl.DataFrame(rows, ["id", "evidence", "negated", "with_from"], orient="row")
    found = partners(table.with_columns(db=pl.lit("UniProtKB")), "IPI")
    assert sorted(found.rows()) == [
        ("UniProtKB:A", partner) for partner in ("UniProtKB:B", "UniProtKB:C", "WB:G1")
    ]


def test_the_paired_test_keeps_its_level_when_pairs_share_things_and_finds_a_real_gain():
    rng = np.random.default_rng(0)
    ones, others = rng.integers(0, 100, (2, 600), np.uint32)
    once = arrays.pack(ones, others)[ones != others]
    pairs = arrays.union([once, arrays.flip(once)])
    ones, others = arrays.unpack(pairs)
    level = np.zeros(len(pairs))
    base = Placements(rng.uniform(0.2, 0.8, len(pairs)), level)

    def changed(gain):
        luck = rng.normal(0, 0.01, 100)
        return Placements(base.ahead - luck[ones] - luck[others] - gain, level)

    false_alarms = np.mean([paired_p(changed(0), base, pairs) < 0.05 for _ in range(400)])
    assert 0.02 < false_alarms < 0.1
    assert paired_p(changed(0.02), base, pairs) < 1e-6
    assert rank_sum_p(changed(0.1), base) < 1e-6
    assert paired_p(base, base, pairs) == rank_sum_p(base, base) == 1
