"""Commands that say what is in the data: its topics, and the chains between two classes."""

import json
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import IO, TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from oxichain.analysis.discovery.limits import (
    DEFAULT_CHAINS,
    DEFAULT_STEPS,
    MOST_CHAINS,
    MOST_STEPS,
)
from oxichain.cli.options import output_option, reading_options, settings_options, store_option
from oxichain.cli.terminal import output_to, running, say
from oxichain.engine.job import Job
from oxichain.sparql.settings import Settings
from oxichain.store.files.source import ReadOptions
from oxichain.store.vocabulary import DEFAULT_GRAPH

if TYPE_CHECKING:
    from oxichain.analysis.discovery.schema import Schema
    from oxichain.analysis.discovery.topics import Topic
    from oxichain.store.triples import TripleSet

Report = Mapping[str, Any]

_PREDICATES_SHOWN = 12

_files_argument = click.argument("files", metavar="[FILE…]", nargs=-1)
_store_option = store_option(required=False, help="Read this store, in place of files.")
_settings_options = settings_options("rules", "max_derived_triples", timeout=0)


@click.command()
@_files_argument
@_store_option
@click.option(
    "--format",
    metavar="FORMAT",
    help="table or json; for triples nt, ttl, rdf or jsonld. Unset: by the file's name, or table.",
)
@output_option
@click.option(
    "--max-predicates",
    type=click.IntRange(1),
    metavar="N",
    help="Split a topic with more. Unset: half of all, but from 5 to 50.",
)
@click.option("--max-triples", type=click.IntRange(1), metavar="N", help="Split a topic with more.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For the clustering.")
@click.option(
    "--export",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Also write each topic's triples, to topic-1.nt and so on in this folder.",
)
@_settings_options
@reading_options
def topics(
    files: tuple[str, ...],
    store: Path | None,
    format: str | None,
    output: str | None,
    max_predicates: int | None,
    max_triples: int | None,
    seed: int,
    export: Path | None,
    settings: Settings,
    reading: ReadOptions,
) -> None:
    """Group the predicates into topics, each with queries that cross its sources."""
    from oxichain.analysis.discovery.reports import topics_graph, topics_report
    from oxichain.analysis.discovery.topics import find_topics
    from oxichain.store.writing import RDF_FORMATS, find_rdf_format, write_graphs

    layout = _layout(format, output)
    syntax = None if layout == "json" else find_rdf_format(layout)
    if format and not syntax and layout not in ("table", "json"):
        choices = ", ".join(["table", "json", *RDF_FORMATS])
        raise click.BadParameter(f"{format!r} is not one of {choices}.", param_hint="--format")
    if export and any(export.glob("topic-*.nt")):
        raise click.BadParameter(f"{export} already holds topics.", param_hint="--export")

    with running("topic search", settings) as job, output_to(output) as file:
        schema, sources = _read(files, store, settings, reading, job)
        found = find_topics(
            schema, sources, job, max_predicates=max_predicates, max_triples=max_triples, seed=seed
        )
        if export:
            _export(schema, found.topics, export, job)
        job.enter("answering")
        report = topics_report(schema, found)
        if syntax:
            graphs = {DEFAULT_GRAPH: topics_graph(schema, found)}
            write_graphs(graphs, schema.dictionary, file, syntax)
        else:
            _write([json.dumps(report)] if layout == "json" else _topic_lines(report), file)
    if report["message"]:
        say(report["message"])


@click.command()
@_files_argument
@_store_option
@click.option(
    "--from", "source", metavar="CLASS", required=True, help="An IRI, prefixed name or label."
)
@click.option("--to", "target", metavar="CLASS", required=True, help="Likewise.")
@click.option(
    "--max-steps",
    type=click.IntRange(1, MOST_STEPS),
    default=DEFAULT_STEPS,
    show_default=True,
    metavar="N",
    help="The longest chain to look for.",
)
@click.option(
    "--limit",
    type=click.IntRange(1, MOST_CHAINS),
    default=DEFAULT_CHAINS,
    show_default=True,
    metavar="N",
    help="How many chains to list.",
)
@click.option(
    "--format", type=click.Choice(["table", "json"]), help="Unset: by the file's name, or table."
)
@output_option
@_settings_options
@reading_options
def chains(
    files: tuple[str, ...],
    store: Path | None,
    source: str,
    target: str,
    max_steps: int,
    limit: int,
    format: str | None,
    output: str | None,
    settings: Settings,
    reading: ReadOptions,
) -> None:
    """List the property chains from one class to another, each with its size and a query."""
    from oxichain.analysis.discovery.chains import find_chains
    from oxichain.analysis.discovery.reports import chains_report

    with running("chain search", settings) as job, output_to(output) as file:
        schema, _ = _read(files, store, settings, reading, job)
        found = find_chains(schema, source, target, job, max_steps=max_steps, limit=limit)
        job.enter("answering")
        report, is_json = chains_report(schema, found), _layout(format, output) == "json"
        _write([json.dumps(report)] if is_json else _chain_lines(report), file)
    if found.message:
        say(found.message)


def _read(
    files: Sequence[str], store: Path | None, settings: Settings, reading: ReadOptions, job: Job
) -> tuple["Schema", Mapping[str, "TripleSet"]]:
    """The schema of the data with what it entails, as a query would see it, and the sources."""
    from oxichain.analysis.discovery.schema import Schema
    from oxichain.cli.files import read_files
    from oxichain.engine.datalog.reasoner import Reasoner
    from oxichain.engine.team import InProcess
    from oxichain.rules.ruleset import RuleSet
    from oxichain.store.dictionary import Dictionary
    from oxichain.store.triples import TripleSet

    given = click.get_current_context().get_parameter_source
    if (given("store") == ParameterSource.COMMANDLINE) if files else (store is None):
        raise click.UsageError("Give either files or --store.")
    if store and not files:
        from oxichain.cli.stores import open_to_read

        if given("rules") == ParameterSource.COMMANDLINE:
            raise click.UsageError("--rules goes with files. A store has rules of its own.")
        with open_to_read(store, replace(settings, rules=()), job) as database:
            view, is_union = database.view(), database.catalog.is_union
        return Schema(view.default_graph, view.dictionary), view.asserted if is_union else {}

    dictionary = Dictionary()
    rules = RuleSet.named(*settings.rules or ["rdfs"], encoding=reading.encoding)
    sources = dict(read_files(files, reading, dictionary, job))
    asserted, reasoner = TripleSet.union(sources.values()), Reasoner(rules, dictionary)
    closure, _ = reasoner.close(asserted, InProcess(), job)
    return Schema(asserted | reasoner.inferred(closure, asserted, job), dictionary), sources


def _export(schema: "Schema", found: Sequence["Topic"], folder: Path, job: Job) -> None:
    from oxichain.analysis.discovery.topics import partition
    from oxichain.store.writing import RDF_FORMATS, write_graphs

    folder.mkdir(parents=True, exist_ok=True)
    job.enter("exporting", len(found), "topics")
    for number, topic in enumerate(found, 1):
        with output_to(str(folder / f"topic-{number}.nt")) as file:
            graphs = {DEFAULT_GRAPH: partition(schema, topic)}
            write_graphs(graphs, schema.dictionary, file, RDF_FORMATS["nt"])
        job.advance(1)


def _layout(format: str | None, output: str | None) -> str:
    if format:
        return format.lower()
    suffixes = [suffix[1:].lower() for suffix in PurePath(output or "").suffixes[-2:]]
    named = [suffix for suffix in suffixes if suffix not in ("gz", "bz2", "xz", "zst")]
    return named[-1] if named else "table"


def _write(lines: Iterable[str], file: IO[bytes]) -> None:
    """Labels come from the data, so they must not reach a terminal as control codes."""
    for line in lines:
        shown = line if line.isprintable() else "".join(c if c.isprintable() else " " for c in line)
        file.write(f"{shown}\n".encode())


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The last column is text, and the others numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *numbers, text in rows:
        yield "  ".join([*map(str.rjust, numbers, widths), text])


def _listed(title: str, items: Iterable[str]) -> list[str]:
    return textwrap.wrap(
        f"{title}: {', '.join(items)}",
        100,
        initial_indent="  ",
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _topic_lines(report: Report) -> Iterator[str]:
    if not report["topics"]:
        return
    rows = [
        (str(t["id"]), f"{len(t['predicates']):,}", f"{t['triples']:,}", t["label"])
        for t in report["topics"]
    ]
    yield from _table([("#", "predicates", "triples", "topic"), *rows])
    if report["silhouette"] is not None:
        yield f"Silhouette width: {report['silhouette']:.2f}"
    for topic in report["topics"]:
        yield from ("", f"{topic['id']}. {topic['label']}")
        members = [f"{p['name']} ({p['membership']:.2f})" for p in topic["predicates"]]
        if (hidden := len(members) - _PREDICATES_SHOWN) > 1:
            members[_PREDICATES_SHOWN:] = [f"and {hidden:,} more"]
        yield from _listed("Predicates", members)
        yield from _listed("Sources", (f"{s['name']} ({s['share']:.0%})" for s in topic["sources"]))
        for query in topic["queries"]:
            yield from ("", f"  # {query['title']}")
            yield from (f"  {line}" for line in query["query"].splitlines())


def _chain_lines(report: Report) -> Iterator[str]:
    if not report["chains"]:
        return
    rows = [
        (
            str(number),
            f"{'~' * chain['estimated']}{chain['pairs']:,}",
            f"{chain['starts']:,}",
            f"{chain['ends']:,}",
            chain["path"],
        )
        for number, chain in enumerate(report["chains"], 1)
    ]
    yield from _table([("#", "pairs", "starts", "ends", "chain"), *rows])
    if any(chain["estimated"] for chain in report["chains"]):
        yield "~ marks an estimate."
    for number, chain in enumerate(report["chains"], 1):
        stops = [report["from"], *(step["reaches"] for step in chain["steps"])]
        yield from ("", f"# {number}. " + " → ".join(s["label"] if s else "?" for s in stops))
        yield from chain["query"].splitlines()
