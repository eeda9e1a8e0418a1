"""Reads rule files, in the core of the W3C SPARQL-RL draft. docs/rules.md says what is left out."""

from collections.abc import Collection, Iterator
from itertools import count
from pathlib import PurePath

import pyoxigraph as ox

from oxichain.rules.expressions import read_expression
from oxichain.rules.model import BUILT_IN, Atom, Expression, Negation, Rule, variables_of
from oxichain.rules.tokens import Namespaces, Sort, Token, line_of, tokenize
from oxichain.store.errors import InputError
from oxichain.store.files.literals import canonical_terms
from oxichain.store.vocabulary import FIRST, NIL, REST, TYPE

_END = "the end of the file"
_MAX_NESTING = 64
_MAX_EXPRESSION_TOKENS = 1000  # Oxigraph's parser recurses on operators, and has no guard
_IN_BODY = ("FILTER", "SET", "NOT")
_LEFT_OUT = {
    "IMPORTS": "IMPORTS is not supported: give each file with --rules",
    **dict.fromkeys(("<<", "~"), "triple terms and reifiers are not supported in rules"),
    "DATA": "WHERE DATA and NOT DATA are not supported: patterns always see inferred triples too",
    "EXISTS": "write NOT { } in place of NOT EXISTS, and the pattern itself in place of EXISTS",
    "MINUS": "write NOT { } in place of MINUS",
    "GRAPH": "rules have no GRAPH: they read and write the default graph",
    "@prefix": "write PREFIX in place of @prefix, with no full stop",
    "BIND": "write SET(?variable := expression) in place of BIND",
    "OPTIONAL": "rules have no OPTIONAL: write one rule with the pattern and one with NOT { }",
    "UNION": "rules have no UNION: write one rule for each branch",
    **dict.fromkeys(
        "*+|?!", "paths in rules have only / and ^: write a recursive or a second rule"
    ),
}

Path = list[tuple[str, bool]]  # each property, and whether it is followed backwards
Block = tuple[tuple[Atom, ...], tuple[Expression, ...], tuple[Negation, ...]]


def parse_rules(text: str, file: str) -> list[Rule]:
    return list(_Parser(text, file).rules())


class _Parser:
    def __init__(self, text: str, file: str) -> None:
        self._text, self._file = text, file
        self._tokens = [*tokenize(text), Token(Sort.MARK, _END, len(text.rstrip()), _END)]
        self._at = 0
        self._namespaces = Namespaces()
        self._unnamed = count()
        self._rule = self._place = ""
        self._in_head = False
        self._depth = 0

    def rules(self) -> Iterator[Rule]:
        while self._next.key != _END:
            self._rule = ""
            line = line_of(self._text, self._next.start)
            try:
                if rule := self._statement(line):
                    yield rule
            except InputError as error:
                place = f"{self._file}, line {line_of(self._text, self._next.start)}"
                rule_name = f"rule {self._rule}: " if self._rule else ""
                raise InputError(f"{place}: {rule_name}{str(error).rstrip('.')}.") from None

    def _statement(self, line: int) -> Rule | None:
        if self._accept("PREFIX"):
            self._namespaces.declare(self._take(Sort.NAME, "a prefix"), self._take(Sort.IRI))
        elif self._accept("BASE"):
            self._namespaces.rebase(self._take(Sort.IRI))
        elif self._accept("VERSION"):
            self._take(Sort.STRING, "a version in quotes")
        elif self._next.key in ("RULE", "IF", "DATA"):
            return self._rule_or_data(line)
        else:
            raise self._unexpected("PREFIX, BASE, RULE or DATA")
        return None

    def _rule_or_data(self, line: int) -> Rule:
        keyword = self._advance().key
        self._place = f"{self._file}, line {line}"
        self._rule = f"{PurePath(self._file).name}:{line}"
        if self._next.sort == Sort.WORD and self._next.key != "DATA":
            self._rule = self._advance().text
        elif self._next.names_iri:
            iri = self._namespaces.iri(name := self._advance())
            self._rule = iri.removeprefix(BUILT_IN) if iri.startswith(BUILT_IN) else name.text
        body: Block = ((), (), ())
        if keyword == "IF":
            body = self._block(allowed=_IN_BODY)
            self._expect("THEN")
        self._in_head = True
        head, _, _ = self._block(allowed=())
        self._in_head = False
        if keyword == "RULE":
            self._expect("WHERE")
            body = self._block(allowed=_IN_BODY)
        return Rule(self._rule, head, *body, place=self._place)

    def _block(self, allowed: tuple[str, ...]) -> Block:
        atoms: list[Atom] = []
        expressions, negations = [], []
        self._expect("{")
        while not self._accept("}"):
            keyword = self._next.key
            if keyword not in _IN_BODY:
                self._triples(atoms)
                if self._next.key not in (".", "}", *_IN_BODY):
                    raise self._unexpected("'.' or '}'")
            elif keyword not in allowed:
                raise InputError(f"{keyword} cannot stand in a head or inside NOT")
            elif self._accept("NOT"):
                negations.append(Negation(*self._block(allowed=("FILTER",))[:2]))
            elif self._accept("FILTER"):
                expressions.append(self._filter())
            else:
                expressions.append(self._set(variables_of(atoms) | {e.target for e in expressions}))
            self._accept(".")
        return tuple(atoms), tuple(expressions), tuple(negations)

    def _triples(self, atoms: list[Atom]) -> None:
        is_bracketed = self._next.key == "["
        subject = self._node(atoms)
        if not (is_bracketed and self._next.key in (".", "}")):
            self._properties(subject, atoms)

    def _properties(self, subject: str, atoms: list[Atom]) -> None:
        while True:
            is_variable = self._next.sort == Sort.VARIABLE
            path = [(self._variable(), False)] if is_variable else self._path()
            if self._in_head and path != [(path[0][0], False)]:
                raise InputError("a head cannot hold a path")
            self._walk(subject, path, self._node(atoms), atoms)
            while self._accept(","):
                self._walk(subject, path, self._node(atoms), atoms)
            if self._next.key != ";":
                return
            while self._accept(";"):
                pass
            if self._next.key in (".", "}", "]", *_IN_BODY):
                return

    def _walk(self, start: str, path: Path, end: str, atoms: list[Atom]) -> None:
        nodes = [start, *(self._fresh() for _ in path[1:]), end]
        for (step, backwards), here, there in zip(path, nodes, nodes[1:], strict=False):
            atoms.append(Atom(there, step, here) if backwards else Atom(here, step, there))

    def _path(self) -> Path:
        path: Path = []
        while not path or self._accept("/"):
            backwards = self._accept("^")
            if self._open("("):
                element = self._path()
                self._close(")")
            elif self._next.text == "a":
                self._advance()
                element = [(TYPE, False)]
            else:
                element = [(self._iri("a property"), False)]
            path += [(step, not way) for step, way in reversed(element)] if backwards else element
        return path

    def _node(self, atoms: list[Atom]) -> str:
        if self._next.sort == Sort.VARIABLE:
            return self._variable()
        if self._next.sort == Sort.BLANK:
            self._refuse_blank_in_head()
            return f"?{self._advance().text}"
        if self._open("["):
            node = self._fresh()
            if self._next.key != "]":
                self._properties(node, atoms)
            self._close("]")
            return node
        if self._open("("):
            return self._collection(atoms)
        return self._iri() if self._next.names_iri else self._literal()

    def _collection(self, atoms: list[Atom]) -> str:
        members = []
        while self._next.key != ")":
            members.append(self._node(atoms))
        self._close(")")
        rest = NIL
        for member in reversed(members):
            cell = self._fresh()
            atoms += [Atom(cell, FIRST, member), Atom(cell, REST, rest)]
            rest = cell
        return rest

    def _literal(self) -> str:
        if self._next.key in ("TRUE", "FALSE"):
            turtle = self._advance().text.lower()
        elif self._next.sort == Sort.STRING:
            turtle = self._advance().text
            if self._next.sort == Sort.LANGUAGE:
                turtle += self._advance().text
            elif self._accept("^^"):
                turtle += f"^^{self._iri('a datatype')}"
        else:
            signed = self._next.key in ("+", "-") and self._tokens[self._at + 1].sort == Sort.NUMBER
            turtle = self._advance().text if signed else ""
            turtle += self._take(Sort.NUMBER, "a variable, an IRI or a literal").text
        try:
            [quad] = ox.parse(f"<a:> <a:> {turtle} .", ox.RdfFormat.TURTLE)
        except SyntaxError:
            raise InputError(f"{turtle} is not a valid literal") from None
        return canonical_terms([str(quad.object)])[0]

    def _filter(self) -> Expression:
        if self._accept("("):
            return self._expression(self._until_closed())
        function = self._advance()
        opening = self._expect("(")
        return self._expression([function, opening, *self._until_closed(), self._previous])

    def _set(self, bound: Collection[str | None]) -> Expression:
        self._expect("SET")
        self._expect("(")
        if (target := self._variable()) in bound:
            raise InputError(f"SET needs a new variable, and {target} has a value already")
        self._expect(":=")
        return self._expression(self._until_closed(), target)

    def _until_closed(self) -> list[Token]:
        """The tokens up to the bracket that closes the one just read."""
        start, depth = self._at, 1
        while depth:
            if self._next.key in ("{", "}", "EXISTS", _END):
                raise self._unexpected("')'")
            depth += {"(": 1, ")": -1}.get(self._advance().key, 0)
            if depth > _MAX_NESTING or self._at - start > _MAX_EXPRESSION_TOKENS:
                raise InputError("this expression is too long or too deeply nested")
        return self._tokens[start : self._at - 1]

    def _expression(self, tokens: list[Token], target: str | None = None) -> Expression:
        rule = f"{self._place}: rule {self._rule}"
        return read_expression(tokens, self._namespaces, target, rule)

    def _variable(self) -> str:
        return f"?{self._take(Sort.VARIABLE, 'a variable').text[1:]}"

    def _fresh(self) -> str:
        self._refuse_blank_in_head()
        return f"?[{next(self._unnamed)}]"

    def _refuse_blank_in_head(self) -> None:
        if self._in_head:
            raise InputError(
                "a blank node in a head could create terms for ever; make an IRI with SET instead"
            )

    def _iri(self, wanted: str = "an IRI") -> str:
        if not self._next.names_iri:
            raise self._unexpected(wanted)
        [term] = canonical_terms([self._namespaces.term(self._next)])
        self._advance()
        return term

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    @property
    def _previous(self) -> Token:
        return self._tokens[self._at - 1]

    def _advance(self) -> Token:
        if self._next.key == _END:
            raise self._unexpected("more")
        self._at += 1
        return self._previous

    def _accept(self, key: str) -> bool:
        return self._next.key == key and bool(self._advance())

    def _expect(self, key: str) -> Token:
        if self._next.key != key:
            raise self._unexpected(f"'{key}'")
        return self._advance()

    def _take(self, sort: Sort, wanted: str = "an IRI in angle brackets") -> Token:
        if self._next.sort != sort:
            raise self._unexpected(wanted)
        return self._advance()

    def _open(self, bracket: str) -> bool:
        if not self._accept(bracket):
            return False
        self._depth += 1
        if self._depth > _MAX_NESTING:
            raise InputError(f"brackets nest more than {_MAX_NESTING} deep")
        return True

    def _close(self, bracket: str) -> None:
        self._expect(bracket)
        self._depth -= 1

    def _unexpected(self, wanted: str) -> InputError:
        found = self._next
        text = _END if found.key == _END else repr(found.text[:80])
        hint = _LEFT_OUT.get(found.key or found.text)
        return InputError(hint or f"expected {wanted}, found {text}")
