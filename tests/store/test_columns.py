import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oxichain.store import arrays
from oxichain.store.arrays import Kind
from oxichain.store.dictionary import Dictionary
from oxichain.store.pairs import NO_PAIRS
from oxichain.store.triples import TripleSet

triple_sets = st.sets(st.tuples(*[st.integers(0, 4)] * 3), max_size=60)


def keys_of(pairs):
    return np.array(sorted(s << 32 | o for s, o in pairs), np.uint64)


@pytest.mark.parametrize("seed", range(5))
def test_every_version_of_a_pair_set_behaves_as_a_python_set(seed):
    rng = random.Random(seed)
    terms = arrays.ids(*range(30), 2**32 - 1)
    versions = [(NO_PAIRS, set())]
    for _ in range(150):
        pairs, model = versions[-1]
        size = rng.choice([1, 2, 5, 20, 300])
        some = {tuple(rng.choices(terms.tolist(), k=2)) for _ in range(size)}
        if rng.random() < 0.55:
            pairs, model = pairs.plus(keys_of(some)), model | some
        else:
            pairs, model = pairs.minus(keys_of(some)), model - some
        assert len(pairs) == len(model)
        assert pairs.keys().tolist() == keys_of(model).tolist()
        rows, objects = pairs.look_up(terms)
        assert sorted(zip(terms[rows].tolist(), objects.tolist(), strict=True)) == sorted(model)
        rows, subjects = pairs.look_up(terms, by_object=True)
        assert sorted(zip(subjects.tolist(), terms[rows].tolist(), strict=True)) == sorted(model)
        old, old_model = rng.choice(versions[-6:])
        added, removed = pairs.changes_since(old)
        assert added.tolist() == keys_of(model - old_model).tolist()
        assert removed.tolist() == keys_of(old_model - model).tolist()
        versions.append((pairs, model))


@given(triple_sets, triple_sets)
def test_triple_set_algebra(left, right):
    ours, theirs = TripleSet.of(left), TripleSet.of(right)
    assert set(ours | theirs) == left | right
    assert set(ours - theirs) == left - right
    assert set(ours & theirs) == left & right
    assert set(ours.mentioning(arrays.ids(1, 3))) == {t for t in left if {1, 3} & set(t)}
    assert set(ours.changes_since(theirs).applied_to(theirs)) == left


def test_ids_carry_the_kind_of_their_term():
    terms = ["<a:b>", "_:x", '"_"', "<<( <a:b> <a:b> <a:b> )>>", "<a:b>"]
    dictionary = Dictionary()
    encoded = dictionary.encode(terms)
    assert arrays.kinds(encoded).tolist() == [*Kind, Kind.IRI]
    assert dictionary.decode(encoded).to_list() == terms
    assert dictionary.find("_:x") == encoded[1]
    assert dictionary.find("_:y") is None


def test_a_dictionary_refilled_in_order_gives_the_same_ids():
    terms = [f"<a:{n * 7919 % 300_007}>" for n in range(300_000)]
    first, second = Dictionary(), Dictionary()
    encoded = first.encode(terms)
    second.restore(first.between(0, len(first)))
    assert (second.encode(terms) == encoded).all()
