"""The local names, under `oc:`, of the terms that describe topics."""

TOPIC_VOCABULARY = (
    *("Topic", "triples", "class"),
    *("member", "predicate", "membership"),
    *("contribution", "share"),
    *("query", "sparql"),
)
