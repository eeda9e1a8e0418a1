"""Just enough of SPARQL's syntax to find our way round a request. Oxigraph does the parsing."""

from collections.abc import Iterable
from typing import NamedTuple

from oxichain.rules.tokens import Namespaces, Sort, Token, line_of, tokenize
from oxichain.sparql.messages import Text
from oxichain.store.errors import InputError

MAX_NESTING = 250
_OPENING, _CLOSING = frozenset("({["), frozenset(")}]")


class Edit(NamedTuple):
    start: int
    end: int
    text: str


def edited(text: str, edits: Iterable[Edit], start: int = 0, end: int | None = None) -> str:
    """The text from `start` to `end`, with edits that do not overlap."""
    pieces = []
    for edit in sorted(edits):
        pieces += [text[start : edit.start], edit.text]
        start = edit.end
    return "".join([*pieces, text[start:end]])


class Tokens:
    """A request's tokens. Reading past either end gives a token that matches nothing."""

    def __init__(self, sparql: Text) -> None:
        self.text = sparql.text
        self.namespaces = Namespaces(sparql.base)
        self.namespaces.prefixes |= sparql.prefixes
        self._tokens = list(tokenize(self.text))
        self._nothing = Token(Sort.MARK, "", len(self.text), "")
        self._partners: dict[int, int] = {}
        open_brackets: list[int] = []
        for at, token in enumerate(self._tokens):
            if token.key in _OPENING:
                open_brackets.append(at)
                if len(open_brackets) > MAX_NESTING:
                    raise self.error(at, f"Brackets nest more than {MAX_NESTING} deep.")
            elif token.key in _CLOSING and open_brackets:
                self._partners[open_brackets.pop()] = at

    def __len__(self) -> int:
        return len(self._tokens)

    def __getitem__(self, at: int) -> Token:
        return self._tokens[at] if 0 <= at < len(self._tokens) else self._nothing

    def closing(self, at: int) -> int:
        """Where the bracket that opens here closes. Any other token closes itself."""
        return self._partners.get(at, len(self) if self[at].key in _OPENING else at)

    def term(self, at: int) -> str:
        if not self[at].names_iri:
            raise self.error(at, f"Expected an IRI, and found {self[at].text or 'the end'}.")
        try:
            return self.namespaces.term(self[at])
        except InputError as error:
            raise self.error(at, str(error)) from None

    def read_prologue(self, at: int) -> int:
        """Take in the declarations that start here. Returns where they end."""
        while True:
            key, first, second = self[at].key, self[at + 1], self[at + 2]
            is_prefix = first.sort == Sort.NAME and first.text.find(":") == len(first.text) - 1
            if key == "PREFIX" and is_prefix and second.sort == Sort.IRI:
                self.namespaces.prefixes[first.text[:-1]] = self.term(at + 2)[1:-1]
                at += 3
            elif key == "BASE" and first.sort == Sort.IRI:
                self.namespaces.base = self.term(at + 1)[1:-1]
                at += 2
            elif key == "VERSION" and first.sort == Sort.STRING:
                at += 2
            else:
                return at

    def error(self, at: int, message: str) -> InputError:
        start = self[at].start
        line, column = line_of(self.text, start), start - self.text.rfind("\n", 0, start)
        return InputError(f"At line {line}, column {column}: {message}")
