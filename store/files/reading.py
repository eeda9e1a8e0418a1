"""Any input, as frames of quads in canonical N-Triples syntax."""

import secrets
from collections.abc import Iterator
from itertools import islice
from pathlib import PurePath

import polars as pl
import pyoxigraph as ox

from oxichain.store.files.chunks import (
    Allowance,
    Progress,
    as_file,
    decompress,
    error_at,
    no_progress,
    read_chunks,
)
from oxichain.store.files.encoding import to_utf8
from oxichain.store.files.literals import canonical_terms, syntax_problem
from oxichain.store.files.source import ReadOptions, Source


def read_quads(
    source: Source,
    options: ReadOptions = ReadOptions(),  # noqa: B008
    progress: Progress = no_progress,
) -> Iterator[pl.DataFrame]:
    """Frames with the columns `s`, `p` and `o`, and `g` if the frame has named graphs."""
    name = source.name
    hints = [options.format or "", *(suffix[1:] for suffix in PurePath(name).suffixes)]
    known = (ox.RdfFormat.from_media_type(h) or ox.RdfFormat.from_extension(h) for h in hints)
    syntax = next(filter(None, known), ox.RdfFormat.TRIG)
    scope = f"_:b{secrets.token_hex(6)}x"
    with source.open() as stream:
        chunks = decompress(read_chunks(stream, name, progress), name)
        chunks = to_utf8(Allowance(name, options.max_bytes).charge(chunks), name, options.encoding)
        quads = ox.parse(as_file(chunks), syntax, base_iri=options.base_iri or source.iri)
        try:
            while text := ox.serialize(islice(quads, 100_000), format=ox.RdfFormat.N_QUADS):
                lines = pl.Series(text.decode().split(" .\n")[:-1])
                frame = (
                    lines.str.splitn(" ", 3).struct.rename_fields(["s", "p", "o"]).struct.unnest()
                )
                graph = r' (<[^ "<>]*>|_:[^ "]+)$'
                frame = frame.with_columns(
                    g=pl.col("o").str.extract(graph).fill_null(""),
                    o=pl.col("o").str.replace(graph, ""),
                )
                odd = frame["o"].filter(frame["o"].str.contains('"\\^\\^')).unique()
                frame = frame.with_columns(pl.col("o").replace(odd, canonical_terms(odd.to_list())))
                frame = frame.select(pl.all().str.replace("^_:", scope))
                yield frame if (frame["g"] != "").any() else frame.drop("g")
        except SyntaxError as error:
            raise error_at(name, error.lineno or 1, syntax_problem(error)) from None
