import pytest

from oxichain.engine.datalog.layout import Layout
from oxichain.engine.datalog.reasoner import Reasoner
from oxichain.rules.ruleset import RuleSet
from oxichain.store.dictionary import Dictionary
from oxichain.store.vocabulary import SUBCLASS_OF, TYPE
from tests.support.graphs import ex

SKEWS = {
    "one subject": lambda n: (ex("hub"), ex("p"), ex(n)),
    "one object": lambda n: (ex(n), ex("p"), ex("hub")),
    "one class": lambda n: (ex(n), TYPE, ex("A")),
}


@pytest.mark.parametrize("skew", SKEWS)
def test_each_worker_holds_its_share_of_the_data_and_all_the_schema(skew):
    words = Dictionary()
    data = words.encode_triples(map(SKEWS[skew], range(4000)))
    schema = words.encode_triples((ex(f"C{n}"), SUBCLASS_OF, ex("A")) for n in range(20))
    layout = Layout.of(data | schema, Reasoner(RuleSet.named("rdfs"), words).program().schema, 4)
    shares = layout.deal(data | schema)
    assert all(not schema - share for share in shares)
    assert all(800 < len(share - schema) < 1200 for share in shares)
    owned = [triple for n, share in enumerate(shares) for triple in layout.owned(share, n)]
    assert sorted(owned) == sorted(data | schema)
