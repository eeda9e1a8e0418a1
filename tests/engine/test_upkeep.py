"""After every small change, the updated closure must equal one computed afresh."""

import random

import pytest

from oxichain.engine.datalog.reasoner import Reasoner
from oxichain.engine.datalog.upkeep import update_closure, update_inferred
from oxichain.engine.job import Job
from oxichain.engine.team import InProcess
from oxichain.rules.ruleset import RuleSet
from oxichain.store.dictionary import Dictionary
from tests.support.graphs import (
    own_rules,
    random_fact,
    random_owl_axiom,
    random_owl_graph,
    random_rdfs_axiom,
)

NEGATION = """
    RULE { ?x :reaches ?y } WHERE { ?x :p ?y }
    RULE { ?x :reaches ?z } WHERE { ?x :reaches/:p ?z }
    RULE { ?x :misses ?y } WHERE { ?x :q ?y NOT { ?x :reaches ?y } }
    RULE { ?x :covers ?y } WHERE { ?x :r ?y NOT { ?x :misses ?z . ?z a :A } FILTER(?x != ?y) }
    RULE { ?x :label ?l } WHERE { ?x :covers ?y FILTER isIRI(?y) SET(?l := STR(?y)) }
"""
CASES = {
    "rdfs": (RuleSet.named("rdfs"), lambda rng: {random_rdfs_axiom(rng)}),
    "rdfs-full": (RuleSet.named("rdfs-full"), lambda rng: {random_rdfs_axiom(rng)}),
    "owl-rl": (RuleSet.named("owl-rl"), random_owl_axiom),
    "negation": (own_rules(NEGATION), lambda rng: {random_fact(rng)}),
    "owl-rl-and-negation": (own_rules(NEGATION, "owl-rl"), random_owl_axiom),
}


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("case", CASES)
def test_an_update_equals_a_fresh_run(case, seed):
    rule_set, random_axiom = CASES[case]
    rng, words, job = random.Random(seed), Dictionary(), Job()
    reasoner = Reasoner(rule_set, words)
    graph = random_owl_graph(rng)
    asserted = words.encode_triples(sorted(graph))
    closure, _ = reasoner.close(asserted, InProcess(), job)
    inferred = reasoner.inferred(closure, asserted, job)
    for _ in range(8):
        entailed = sorted(words.decode_triples(inferred)) or [random_fact(rng)]
        graph -= set(rng.sample(sorted(graph), min(len(graph), rng.randint(0, 3))))
        graph |= rng.choice([set(), {random_fact(rng)}, {rng.choice(entailed)}, random_axiom(rng)])
        before, asserted = asserted, words.encode_triples(sorted(graph))
        change = asserted.changes_since(before)
        fresh, _ = reasoner.close(asserted, InProcess(), job)
        updated = update_closure(reasoner, closure, asserted, change, job) or fresh
        inferred = update_inferred(reasoner, inferred, (closure, updated), asserted, change, job)
        assert set(inferred) == set(reasoner.inferred(fresh, asserted, job))
        assert set(updated.triples) == set(fresh.triples)
        closure = updated
