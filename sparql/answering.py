"""Runs a query: makes the graphs that it needs current, then hands it to a reader."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from oxichain.engine.derived.catalog import Catalog
from oxichain.engine.derived.definition import RULE_SETS, Definition
from oxichain.engine.job import Job
from oxichain.rules.ruleset import RuleSet
from oxichain.sparql.fetching import guard_services
from oxichain.sparql.functions import Scope, check_call, definition_of, step_named_by
from oxichain.sparql.lookups import Lookups
from oxichain.sparql.messages import Ask, Call, Check, Dataset, Edits, Misses, Templates, Text
from oxichain.sparql.query import Query
from oxichain.sparql.readers import Readers
from oxichain.sparql.settings import Settings
from oxichain.sparql.versions import Demand, State
from oxichain.store.errors import InputError, LimitError
from oxichain.store.vocabulary import DEFAULT_GRAPH, DEFAULT_IRI, OC, TOPICS

INFER = ("true", "false", *RULE_SETS.values())
_MOST_RUNS = 16
_MOST_GRAPHS = 1000


class Options(NamedTuple):
    """What a request says beside its text."""

    dataset: Dataset | None = None
    infer: str = "true"
    base: str | None = None


def scope_of(graphs: tuple[str, ...] | None, infer: str, catalog: Catalog, demand: Demand) -> Scope:
    """The default graph that these graphs (None: the store's own) make under `infer`."""
    if infer not in INFER:
        raise InputError(f"infer must be one of {', '.join(INFER)}, not {infer!r}.")
    stated = catalog.stated
    if graphs is not None:
        stated = tuple(sorted({DEFAULT_GRAPH if g == DEFAULT_IRI else g for g in graphs}))
    demand.names.update(stated)
    is_standing = infer == "true" or (infer != "false" and RuleSet((infer,)) == catalog.rules)
    if is_standing and stated == catalog.stated:
        return Scope(stated, catalog.default_graph)
    if infer in ("true", "false"):
        return Scope(stated, stated)
    kind = next(kind for kind, rules in RULE_SETS.items() if rules == infer)
    return Scope(stated, tuple(sorted({*stated, demand.add(Definition(kind, (), stated))})))


def demand_by_name(demand: Demand, catalog: Catalog) -> Demand:
    """`oc:topics` has no function: naming it is enough."""
    if TOPICS in demand.names:
        topics = Definition("topics", (), catalog.default_graph)
        demand.definitions = {TOPICS: topics, **demand.definitions}
    return demand


@dataclass(frozen=True)
class Answerer:
    readers: Readers
    lookups: Lookups
    settings: Settings

    def check(self, sparql: Text, job: Job) -> None:
        for _ in self.readers.run(Check(sparql), job):
            pass

    def run(
        self,
        query: Query,
        options: Options,
        output: str | Templates,
        catalog: Catalog,
        meet: Callable[[Demand], State],
        job: Job,
    ) -> Generator[bytes | Edits]:
        allowed = self.settings.allow_fetch
        guard_services(query.tokens, query.sparql, allowed, lambda text: self.check(text, job))
        default, named = options.dataset or query.dataset or (None, None)
        demand = Demand(names={*query.mentioned, *(named or ())})
        demand.is_open = query.reads_any_graph and named is None
        scope = scope_of(default, options.infer, catalog, demand)
        made: dict[str, None] = {}

        def resolve(name: str, arguments: tuple[str, ...]) -> str:
            if step := step_named_by(name, arguments):
                return step
            made[graph := demand.add(definition_of(name, arguments, scope))] = None
            if len(made) > _MOST_GRAPHS:
                raise LimitError(f"A query may ask for at most {_MOST_GRAPHS:,} derived graphs.")
            return graph

        text = query.rewritten(resolve)
        if text != query.sparql and not demand.is_met_by(catalog):
            self.check(query.sparql, job)  # before any long work
        answers: dict[Call, str | None] = {}
        # A guess that saves a run. Any other graph that oc:support meets comes back as a miss.
        counted = {
            g for g in made if "support" in query.late_calls and g.startswith(f"<{OC}chain:")
        }
        scored: list[Call] = []
        for _ in range(_MOST_RUNS):
            state = meet(demand_by_name(demand, catalog))
            supports = {graph: self.lookups.support(graph, state, job) for graph in counted}
            ask = Ask(
                text,
                str(state.snapshot.oxigraph),
                # A function's graph can be read even where FROM leaves no other named graph.
                Dataset(
                    scope.seen, None if named is None else tuple(dict.fromkeys([*named, *made]))
                ),
                output,
                answers | self.lookups.similarities(scored, scope, state, job)
                if query.late_calls
                else None,
                {graph: str(file.path) for graph, file in supports.items()},
            )
            misses = yield from self._ask(ask, query, job)
            if not misses:
                return
            for name, arguments in misses:
                if name == "support":
                    check_call(name, [*arguments, None, None])
                    counted.update(arguments)
                    demand.names.update(arguments)
                elif name == "similarity":
                    scored.append((name, arguments))
                else:
                    answers[name, arguments] = resolve(name, arguments)
        raise LimitError(
            f"After {_MOST_RUNS} runs the query still calls oc: functions with new arguments. "
            "Do they depend on RAND(), UUID() or BNODE()?"
        )

    def _ask(self, ask: Ask, query: Query, job: Job) -> Generator[bytes | Edits, None, list[Call]]:
        misses = []
        job.enter("answering")
        try:
            with closing(self.readers.run(ask, job)) as replies:
                for reply in replies:
                    if isinstance(reply, Misses):
                        misses = reply.calls
                    else:
                        assert isinstance(reply, bytes | Edits)
                        yield reply
        except InputError:
            if ask.sparql != query.sparql:
                self.check(query.sparql, job)  # to name the place in the text as the user wrote it
            raise
        return misses
