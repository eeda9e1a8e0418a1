"""Splits an update into its operations."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from oxichain.rules.tokens import Sort
from oxichain.sparql.messages import Dataset, Templates, Text
from oxichain.sparql.syntax import Edit, Tokens, edited
from oxichain.sparql.templates import variable_as_iri
from oxichain.store.vocabulary import DEFAULT_GRAPH


class Modify(NamedTuple):
    """DELETE and INSERT in all their forms. DATA has no `where`."""

    templates: Templates
    where: Text | None = None
    using: Dataset | None = None


class Manage(NamedTuple):
    keyword: str  # CLEAR, DROP, CREATE, ADD, COPY, MOVE or LOAD
    is_silent: bool
    graphs: tuple[str, ...]  # terms, or NAMED, or ALL. LOAD's first is its URL


Operation = Modify | Manage


class Update:
    def __init__(self, sparql: Text) -> None:
        self._tokens = tokens = Tokens(sparql)
        self._starts: list[tuple[int, Text]] = []
        blanked = []
        at = 0
        while at < len(tokens):
            start = tokens.read_prologue(at)
            prologue = tokens.text[tokens[at].start : tokens[start].start]
            blanked.append(Edit(tokens[at].start, tokens[start].start, re.sub(r".", " ", prologue)))
            if start < len(tokens):
                self._starts.append((start, self._in_scope("")))
            at = start
            while at < len(tokens) and tokens[at].key != ";":
                at = tokens.closing(at) + 1
            at += 1
        # Oxigraph takes declarations only before the first operation, so it gets them separately.
        self.to_check = self._in_scope(edited(tokens.text, blanked))

    def operations(self) -> Iterator[Operation]:
        """For an update that has been checked."""
        for at, scope in self._starts:
            self._tokens.namespaces.base = scope.base
            self._tokens.namespaces.prefixes = dict(scope.prefixes)
            is_modify = self._tokens[at].key in ("WITH", "DELETE", "INSERT")
            yield self._modify(at) if is_modify else self._manage(at)

    def _in_scope(self, text: str) -> Text:
        namespaces = self._tokens.namespaces
        return Text(text, namespaces.base, dict(namespaces.prefixes))

    def _modify(self, at: int) -> Modify:
        tokens, graph = self._tokens, DEFAULT_GRAPH
        if tokens[at].key == "WITH":
            graph, at = tokens.term(at + 1), at + 2
        keyword, form = tokens[at].key, tokens[at + 1].key
        if form in ("DATA", "WHERE"):
            template = self._template(at + 2)
            delete, insert = (template, None) if keyword == "DELETE" else (None, template)
            return Modify(
                Templates(delete, insert, graph), self._where(at + 2) if form == "WHERE" else None
            )
        templates = {}
        while tokens[at].key in ("DELETE", "INSERT"):
            templates[tokens[at].key] = self._template(at + 1)
            at = tokens.closing(at + 1) + 1
        default: list[str] = []
        named: list[str] = []
        while tokens[at].key == "USING":
            is_named = tokens[at + 1].key == "NAMED"
            (named if is_named else default).append(tokens.term(at + 1 + is_named))
            at += 2 + is_named
        using = Dataset((graph,)) if graph else None
        return Modify(
            Templates(templates.get("DELETE"), templates.get("INSERT"), graph),
            self._where(at + 1),
            Dataset(tuple(default), tuple(named)) if default or named else using,
        )

    def _template(self, at: int) -> Text:
        tokens, end = self._tokens, self._block_end(at)
        variables = (tokens[n] for n in range(at, end) if tokens[n].sort == Sort.VARIABLE)
        edits = [Edit(v.start, v.end, variable_as_iri(v.text[1:])) for v in variables]
        return self._in_scope(edited(tokens.text, edits, tokens[at].end, tokens[end].start))

    def _where(self, at: int) -> Text:
        """As a query, on the lines where it stood, so that errors name the right place."""
        tokens = self._tokens
        pattern = tokens.text[tokens[at].start : tokens[self._block_end(at)].end]
        lines = "\n" * tokens.text.count("\n", 0, tokens[at].start)
        return self._in_scope(f"SELECT *{lines}{pattern}")

    def _block_end(self, at: int) -> int:
        if self._tokens[at].key != "{":
            raise self._tokens.error(at, "Put a space between this update's keywords.")
        return self._tokens.closing(at)

    def _manage(self, at: int) -> Manage:
        tokens, keyword = self._tokens, self._tokens[at].key
        is_silent = tokens[at + 1].key == "SILENT"
        graphs = []
        end = at + 1 + is_silent
        while end < len(tokens) and (key := tokens[end].key) != ";":
            if key in ("DEFAULT", "NAMED", "ALL"):
                graphs.append(DEFAULT_GRAPH if key == "DEFAULT" else key)
            elif key not in ("GRAPH", "TO", "INTO"):
                graphs.append(tokens.term(end))
            end += 1
        if keyword not in ("CLEAR", "DROP", "CREATE", "ADD", "COPY", "MOVE", "LOAD"):
            raise tokens.error(at, "Put a space between this update's keywords.")
        return Manage(keyword, is_silent, tuple(graphs))
