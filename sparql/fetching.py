"""SERVICE and LOAD alone reach other machines, and only those that the operator lists."""

import re
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from http.client import HTTPException
from typing import Any
from urllib.parse import urlsplit

from oxichain.sparql.messages import Text
from oxichain.sparql.syntax import Edit, Tokens, edited
from oxichain.store.errors import ForbiddenError, InputError
from oxichain.store.files.source import Source, stream_source

_ACCEPT = "application/n-triples, text/turtle, application/rdf+xml;q=0.8, */*;q=0.1"
_PATIENCE = 30  # seconds of silence


def require_allowed(url: str, allowed: Sequence[str], keyword: str) -> None:
    try:
        parts = urlsplit(url)
        port = parts.port or {"http": 80, "https": 443}.get(parts.scheme)
        host = f"[{parts.hostname}]" if ":" in (parts.hostname or "") else parts.hostname
        is_plain = parts.scheme in ("http", "https") and not set(parts.netloc) & set("@\\%")
    except ValueError:
        is_plain = False
    if not is_plain or not {host, f"{host}:{port}"} & {entry.lower() for entry in allowed}:
        raise ForbiddenError(
            f"{keyword} <{url}> is refused: this server fetches only over HTTP, "
            "from hosts that its operator lists with --allow-fetch."
        )


def guard_services(
    tokens: Tokens, sparql: Text, allowed: Sequence[str], parse: Callable[[Text], None]
) -> None:
    """Refuse a query that could call a service which is not allowed."""
    if "service" not in tokens.text.lower():
        return
    approved = []
    for at in range(len(tokens)):
        if tokens[at].key == "SERVICE":
            target = at + 1 + (tokens[at + 1].key == "SILENT")
            if not tokens[target].names_iri:
                raise ForbiddenError("SERVICE is refused unless it names its endpoint by an IRI.")
            require_allowed(tokens.term(target)[1:-1], allowed, "SERVICE")
            approved.append(Edit(tokens[at].start, tokens[target].start, "GRAPH "))
    _require_no_other(replace(sparql, text=edited(tokens.text, approved)), sparql, parse)


def _require_no_other(probe: Text, original: Text, parse: Callable[[Text], None]) -> None:
    """Oxigraph finds keywords where a tokenizer would not, as in `SERVICESILENT<…>`.

    So misspell the word everywhere. Names, strings and comments do not mind; the keyword does.
    """

    def misspell(text: str) -> str:
        return re.sub(r"(?i)(serv)(ice)", r"\1Zq\2", text)

    prefixes = {misspell(name): iri for name, iri in probe.prefixes.items()}
    try:
        parse(replace(probe, text=misspell(probe.text), prefixes=prefixes))
    except InputError:
        parse(original)
        raise ForbiddenError("SERVICE is refused unless it stands as a word.") from None


@contextmanager
def fetch(url: str, allowed: Sequence[str]) -> Iterator[Source]:
    """The document at a URL. Its content tells its format better than servers do."""

    class CheckedRedirects(urllib.request.HTTPRedirectHandler):
        def redirect_request(self, *arguments: Any) -> Any:
            require_allowed(arguments[-1], allowed, "LOAD's redirect to")
            return super().redirect_request(*arguments)

    require_allowed(url, allowed, "LOAD")
    request = urllib.request.Request(url, headers={"Accept": _ACCEPT})
    try:
        with urllib.request.build_opener(CheckedRedirects).open(
            request, timeout=_PATIENCE
        ) as reply:
            yield replace(stream_source(reply, url), iri=url)
            if reply.length:
                raise OSError("the download was cut short")
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(f"LOAD <{url}> failed: {error}") from None
