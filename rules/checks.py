"""Refuses rules that are unsafe, not stratifiable, or able to create terms for ever."""

from collections.abc import Iterable, Sequence

from oxichain.rules.model import Atom, Rule, variables_of
from oxichain.store.errors import InputError


def check_rules(rules: Sequence[Rule]) -> None:
    for rule in rules:
        _check_safety(rule)
    feeding = _Dependencies(rules).feeding
    for number, rule in enumerate(rules):
        if rule.creates_terms and number in feeding(rule.body):
            raise InputError(
                f"{rule} could create terms for ever: it uses SET and feeds its own body."
            )
        if number in feeding(_negated(rule)):
            raise InputError(
                f"{rule} is not stratifiable: what it derives can lead to what its NOT tests."
            )


def negation_levels(rules: Sequence[Rule]) -> dict[Rule, int]:
    """For each rule with a NOT, a level above that of every such rule that its NOT waits for."""
    feeding = _Dependencies(rules).feeding
    awaited = {n: feeding(_negated(rule)) for n, rule in enumerate(rules) if rule.negations}
    levels: dict[int, int] = {}
    # A rule waits for more rules than any rule that it waits for.
    for number in sorted(awaited, key=lambda n: len(awaited[n])):
        levels[number] = 1 + max((levels.get(other, 0) for other in awaited[number]), default=0)
    return {rules[number]: level for number, level in levels.items()}


def _negated(rule: Rule) -> list[Atom]:
    return [atom for negation in rule.negations for atom in negation.atoms]


class _Dependencies:
    def __init__(self, rules: Sequence[Rule]) -> None:
        self._rules = rules
        self._makers: dict[Atom, list[int]] = {}

    def feeding(self, atoms: Iterable[Atom]) -> set[int]:
        """The numbers of the rules that these atoms depend on, directly or not."""
        found: set[int] = set()
        waiting = list(atoms)
        while waiting:
            for number in self._making(waiting.pop()):
                if number not in found:
                    found.add(number)
                    waiting += [*self._rules[number].body, *_negated(self._rules[number])]
        return found

    def _making(self, atom: Atom) -> list[int]:
        if atom not in self._makers:
            heads = enumerate(rule.head for rule in self._rules)
            self._makers[atom] = [n for n, head in heads if any(map(atom.may_equal, head))]
        return self._makers[atom]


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
