"""Refuses rules that are unsafe, not stratifiable, or able to create terms for ever."""

from collections.abc import Iterable, Sequence

from oxichain.rules.model import Atom, Rule, variables_of
from oxichain.store.errors import InputError


def check_rules(rules: Sequence[Rule]) -> None:
    for rule in rules:
        _check_safety(rule)
    for rule in rules:
        if rule.creates_terms and rule in _feeding(rule.body, rules):
            raise InputError(
                f"{rule} could create terms for ever: it uses SET and feeds its own body."
            )
        if rule in _feeding(_negated(rule), rules):
            raise InputError(
                f"{rule} is not stratifiable: what it derives can lead to what its NOT tests."
            )


def negation_levels(rules: Sequence[Rule]) -> dict[Rule, int]:
    """For each rule with a NOT, a level above that of every such rule that its NOT waits for."""
    levels: dict[Rule, int] = {}

    def level(rule: Rule) -> int:
        if rule not in levels:
            earlier = [other for other in _feeding(_negated(rule), rules) if other.negations]
            levels[rule] = 1 + max(map(level, earlier), default=0)
        return levels[rule]

    return {rule: level(rule) for rule in rules if rule.negations}


def _negated(rule: Rule) -> list[Atom]:
    return [atom for negation in rule.negations for atom in negation.atoms]


def _feeding(atoms: Iterable[Atom], rules: Sequence[Rule]) -> set[Rule]:
    """The rules that these atoms depend on, directly or not."""
    found: set[Rule] = set()
    waiting = list(atoms)
    while waiting:
        atom = waiting.pop()
        for rule in rules:
            if any(map(atom.may_equal, rule.head)) and rule not in found:
                found.add(rule)
                waiting += [*rule.body, *_negated(rule)]
    return found


def _check_safety(rule: Rule) -> None:
    def require(variables: Iterable[str], known: set[str], where: str) -> None:
        if unbound := sorted(set(variables) - known):
            raise InputError(f"{rule} is unsafe: no pattern or SET binds {unbound[0]} {where}.")

    bound = variables_of(rule.body)
    for expression in rule.expressions:
        if expression.target:
            require(expression.variables, bound, "before its use in SET")
            bound.add(expression.target)
    for expression in rule.expressions:
        require(expression.variables, bound, "in its FILTER")
    for negation in rule.negations:
        for test in negation.filters:
            require(test.variables, bound | variables_of(negation.atoms), "in its FILTER")
    require(variables_of(rule.head), bound, "in its head")
