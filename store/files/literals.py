"""Terms as Oxigraph's store keeps them. It holds numbers, dates and the like by value."""

import re
from collections.abc import Iterable, Sequence

import pyoxigraph as ox

from oxichain.store.errors import InputError

MAX_TRIPLE_DEPTH = 100
TOO_DEEP = f"triple terms are nested more than {MAX_TRIPLE_DEPTH} deep"

_NEVER_NESTS = re.compile(r'"(?:[^"\\]|\\.)*+"|<(?!<)[^<>]*>|#.*')
_ONE_LINE = re.compile(r"[^\r\n]+")


def canonical_terms(terms: Sequence[str]) -> list[str]:
    """Any terms in N-Triples syntax, as the store would write them. Blank nodes keep labels."""
    return stored_forms(f"<x:{row}> <x:> {_parse(term)} .\n" for row, term in enumerate(terms))


def stored_forms(statements: Iterable[str]) -> list[str]:
    """The objects of valid statements `<x:ROW> <x:> TERM .`, by row, after a stay in a store."""
    store = ox.Store()
    store.extend(ox.parse("".join(statements), ox.RdfFormat.N_TRIPLES, lenient=True))
    dump = store.dump(format=ox.RdfFormat.N_QUADS) or b""
    forms = [""] * len(store)
    for line in dump.decode().split("\n")[:-1]:
        row, _, term = line.partition("> <x:> ")
        forms[int(row[3:])] = term[:-2]
    return forms


def nests_too_deep(line: str) -> bool:
    """Oxigraph recurses into triple terms, and some thousands of levels end the process."""
    return (
        line.count("<<") > MAX_TRIPLE_DEPTH
        and _NEVER_NESTS.sub("", line).count("<<") > MAX_TRIPLE_DEPTH
    )


def syntax_problem(error: SyntaxError) -> str:
    """Oxigraph's message without its position, which counts from the start of a batch."""
    return re.sub(r"^Parser error (at|between) line [^:]*: ", "", str(error.msg))


def _parse(term: str) -> str:
    problem = "it is not exactly one term"
    if nests_too_deep(term):
        problem = TOO_DEEP
    elif _ONE_LINE.fullmatch(term):
        try:
            # With a graph after it, a term cannot end the statement and hide the rest.
            (quad,) = ox.parse(f"<x:> <x:> {term} <x:end> .", ox.RdfFormat.N_QUADS)
            if "#" not in re.sub(r'"(?:[^"\\]|\\.)*+"|<(?!<)[^<>]*>', "", term):
                return str(quad.triple).removeprefix("<x:> <x:> ")
        except SyntaxError as error:
            problem = syntax_problem(error)
        except ValueError:
            pass
    raise InputError(
        f"{term[:200]!r} is not a term in N-Triples syntax, such as <http://example.org/a>, "
        f'_:b or "text"@en: {problem}.'
    )
