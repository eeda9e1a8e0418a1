"""The OWL 2 RL rules that take a list in order. The specification writes them with an ellipsis.

Each becomes one rule for each length of list that the data uses. The axioms stay data.
"""

from collections.abc import Callable
from itertools import pairwise

from oxichain.rules.model import Atom, Rule
from oxichain.store.vocabulary import FIRST, NIL, OWL, REST, SAME_AS, TYPE

INTERSECTION_OF = f"<{OWL}intersectionOf>"
PROPERTY_CHAIN_AXIOM = f"<{OWL}propertyChainAxiom>"
HAS_KEY = f"<{OWL}hasKey>"


def _axiom(subject: str, predicate: str, length: int) -> tuple[list[Atom], list[str]]:
    """`subject predicate ( ?member1 … ?memberN )` as atoms, and the members' variables."""
    cells = [*(f"?cell{n}" for n in range(length)), NIL]
    members = [f"?member{n}" for n in range(length)]
    atoms = [Atom(subject, predicate, cells[0])]
    for member, (cell, rest) in zip(members, pairwise(cells), strict=True):
        atoms += [Atom(cell, FIRST, member), Atom(cell, REST, rest)]
    return atoms, members


def _cls_int1(length: int) -> Rule:
    body, classes = _axiom("?c", INTERSECTION_OF, length)
    body += [Atom("?y", TYPE, member) for member in classes]
    return Rule("cls-int1", (Atom("?y", TYPE, "?c"),), tuple(body))


def _prp_spo2(length: int) -> Rule:
    body, properties = _axiom("?p", PROPERTY_CHAIN_AXIOM, length)
    body += [Atom(f"?u{n}", step, f"?u{n + 1}") for n, step in enumerate(properties)]
    return Rule("prp-spo2", (Atom("?u0", "?p", f"?u{length}"),), tuple(body))


def _prp_key(length: int) -> Rule:
    body, keys = _axiom("?c", HAS_KEY, length)
    for individual in ("?x", "?y"):
        body.append(Atom(individual, TYPE, "?c"))
        body += [Atom(individual, key, f"?z{n}") for n, key in enumerate(keys)]
    return Rule("prp-key", (Atom("?x", SAME_AS, "?y"),), tuple(body))


# By the predicate whose object is the list.
LIST_RULES: dict[str, Callable[[int], Rule]] = {
    INTERSECTION_OF: _cls_int1,
    PROPERTY_CHAIN_AXIOM: _prp_spo2,
    HAS_KEY: _prp_key,
}
