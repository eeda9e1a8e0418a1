"""Commands that turn an ontology into a graph, and measure similarity over it."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path, PurePath
from typing import IO, TYPE_CHECKING, Any, Literal

import click

from oxichain.cli.options import (
    REASONING,
    encoding_option,
    files_argument,
    output_option,
    reading_options,
    settings_options,
)
from oxichain.cli.terminal import output_to, running, say
from oxichain.engine.job import Job
from oxichain.sparql.settings import Settings
from oxichain.store.errors import InputError
from oxichain.store.files.source import ReadOptions
from oxichain.store.vocabulary import DEFAULT_GRAPH

if TYPE_CHECKING:
    import polars as pl

    from oxichain.analysis.ontology.classification import Ontology
    from oxichain.store.arrays import Ids

_OWN_FORMATS = ("tsv", "dot", "graphml", "obo", "ontofunc")
_DEFAULT_TOP = 10


def _graph_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in (
        click.option("--syntactic", is_flag=True, help="Use the stated edges only."),
        click.option("--all-properties", is_flag=True, help="Edges for every object property."),
        click.option(
            "--property",
            "properties",
            multiple=True,
            metavar="NAME",
            help="Edges for this property too, given by IRI, CURIE or label. May be repeated.",
        ),
    ):
        option(command)
    return command


@click.command()
@files_argument
@_graph_options
@click.option(
    "--edges",
    type=click.Choice(["direct", "reduced", "full"]),
    default="direct",
    help="direct (the default): those that is-a does not imply. reduced: nor transitivity, nor a "
    "sub-property. full: all that are entailed.",
)
@click.option(
    "--format",
    metavar="FORMAT",
    help=f"nt, ttl, rdf, jsonld, {', '.join(_OWN_FORMATS)}. Unset: by the file's name, or nt.",
)
@output_option
@settings_options(*REASONING, timeout=0)
@reading_options
def graph(
    files: tuple[str, ...],
    properties: tuple[str, ...],
    all_properties: bool,
    syntactic: bool,
    edges: Literal["direct", "reduced", "full"],
    format: str | None,
    output: str | None,
    settings: Settings,
    reading: ReadOptions,
) -> None:
    """Classify an ontology (OWL 2 EL) and write it as a graph of its named classes."""
    from oxichain.analysis.ontology.formats import WRITERS, Tables
    from oxichain.analysis.ontology.graph import make_graph
    from oxichain.analysis.ontology.ontofunc import ontofunc_tables
    from oxichain.engine.workforces import Workforces
    from oxichain.store.writing import rdf_format, write_graphs

    own_format = _own_format(format, output)
    folder = Path(output) if own_format == "ontofunc" and output else None
    with running("conversion", settings) as job, output_to(None if folder else output) as file:
        ontology = _read_ontology(files, reading, job)
        wanted = _properties(ontology, properties, all_properties)
        with Workforces(settings.ray, settings.workers) as workforces:
            workforce = workforces.for_job(len(ontology.triples))
            made = make_graph(ontology, wanted, workforce, job, edges, syntactic=syntactic)
        triples = made.require_consistency().edges
        job.enter("writing" if output else "answering")
        if folder:
            tables = ontofunc_tables(Tables.of(triples, ontology), job)
            folder.mkdir(parents=True, exist_ok=True)
            for name, table in tables.items():
                with output_to(str(folder / name)) as part:
                    _write_rows([table], part, quote_style="never")
        elif own_format:
            WRITERS[own_format](Tables.of(triples, ontology), file)
        else:
            syntax = rdf_format(format, output)
            write_graphs({DEFAULT_GRAPH: triples}, ontology.dictionary, file, syntax)
    say(f"{len(ontology.classes_in_use):,} classes, {len(triples):,} edges.")


@click.command()
@click.argument("ontology_file", metavar="ONTOLOGY")
@click.argument("annotation_files", metavar="[ANNOTATIONS]…", nargs=-1)
@_graph_options
@click.option(
    "--measure",
    type=click.Choice(["simgic", "resnik", "lin"], case_sensitive=False),
    default="simgic",
    show_default=True,
    help="resnik and lin take the best-match average.",
)
@click.option("--pair", nargs=2, multiple=True, metavar="A B", help="Score this pair.")
@click.option("--pairs", metavar="FILE", help="Score the pairs in this file's first two columns.")
@click.option(
    "--top",
    type=click.IntRange(1),
    metavar="K",
    help=f"List each thing's K most similar. With nothing else asked for, {_DEFAULT_TOP}.",
)
@click.option("--of", multiple=True, metavar="NAME", help="List them for this thing only.")
@click.option("--all-pairs", is_flag=True, help="Score every pair.")
@click.option("--evaluate", is_flag=True, help="Give the ROC AUC for predicting interactions.")
@click.option("--positives", metavar="FILE", help="Evaluate on these pairs, not on IPI and IGI.")
@click.option(
    "--against",
    type=click.Choice(["syntactic", "is-a"]),
    help="The second graph to evaluate: the stated edges (the default), or no --property.",
)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Draw the ROC curves, as .png, .svg or .pdf.",
)
@click.option(
    "--without-interactions",
    is_flag=True,
    help="Leave IPI and IGI annotations out of the similarity, since they leak the answer.",
)
@output_option
@settings_options(*REASONING, timeout=0)
@encoding_option
def similarity(
    ontology_file: str,
    annotation_files: tuple[str, ...],
    properties: tuple[str, ...],
    all_properties: bool,
    syntactic: bool,
    measure: str,
    pair: tuple[tuple[str, str], ...],
    pairs: str | None,
    top: int | None,
    of: tuple[str, ...],
    all_pairs: bool,
    evaluate: bool,
    positives: str | None,
    against: str | None,
    plot: Path | None,
    without_interactions: bool,
    output: str | None,
    settings: Settings,
    encoding: str | None,
) -> None:
    """Measure the semantic similarity of genes in GAF files, or of classes. Writes TSV."""
    from oxichain.analysis.ontology.graph import make_graph
    from oxichain.analysis.similarity import ranking
    from oxichain.analysis.similarity.corpus import Corpus
    from oxichain.analysis.similarity.pair_files import pair_table, read_pairs
    from oxichain.analysis.similarity.plot import plot_format, roc_plot
    from oxichain.analysis.similarity.study import COLUMNS, Study
    from oxichain.engine.workforces import Workforces

    if sum(map(bool, (pair, pairs, top or of, all_pairs, evaluate))) > 1:
        raise click.UsageError("Choose one of --pair, --pairs, --top, --all-pairs and --evaluate.")
    if (positives or against or plot) and not evaluate:
        raise click.UsageError("--positives, --against and --plot go with --evaluate.")
    if without_interactions and not annotation_files:
        raise click.UsageError("--without-interactions needs the evidence codes of a GAF file.")
    if evaluate and (not (properties or all_properties) if against == "is-a" else syntactic):
        raise click.UsageError("The two graphs would be the same: see --against.")
    picture_format = plot_format(plot) if plot else None
    pair_file = pairs or positives
    listed = read_pairs(pair_file, encoding) if pair_file else pair_table(list(pair))

    reading = ReadOptions(encoding=encoding)
    with running("comparison", settings) as job, output_to(output) as file:
        gaf = _read_annotations(annotation_files, reading, job)
        ontology = _read_ontology([ontology_file], reading, job)
        wanted = _properties(ontology, properties, all_properties)
        study = Study(ontology, gaf, without_interactions=without_interactions)
        asked = [*of, *(name for both in pair for name in both)]
        rows = study.names.known_rows(asked) if asked else study.items.population
        listed = study.without_heading(listed) if pair_file else listed

        name = "syntactic" if syntactic else "inferred"
        recipes = {name: (wanted, syntactic)}
        if against == "is-a":
            recipes["is_a"] = wanted[:0], syntactic
        elif evaluate:
            recipes["syntactic"] = wanted, True
        corpora = {}
        with Workforces(settings.ray, settings.workers) as workforces:
            workforce = workforces.for_job(len(ontology.triples))
            for title, (along, stated) in recipes.items():
                made = make_graph(ontology, along, workforce, job, syntactic=stated)
                corpora[title] = Corpus(study.items, made.require_consistency().edges, job)

        if evaluate:
            sets = {PurePath(positives).name: listed} if positives else study.interactions()
            report, panels = study.evaluate(sets, corpora, measure, job)
            job.enter("answering")
            _write_rows([report], file, header=report.columns)
        elif listed.height:
            job.enter("answering")
            _write_rows([study.score(listed, corpora[name], measure, job)], file, header=COLUMNS)
        elif all_pairs:
            batches = ranking.all_pairs(corpora[name], measure, job)
            _write_rows(study.tables(batches), file, header=COLUMNS)
        else:
            batches = ranking.nearest(corpora[name], rows, top or _DEFAULT_TOP, measure, job)
            _write_rows(study.tables(batches), file, header=COLUMNS)
    if picture_format:
        with output_to(str(plot)) as file:
            file.write(roc_plot(panels, picture_format))


def _own_format(format: str | None, output: str | None) -> str | None:
    """None stands for an RDF format."""
    from oxichain.store.writing import RDF_FORMATS, find_rdf_format

    names = [format] if format else reversed(PurePath(output or "").suffixes[-2:])
    for name in (name.lower().lstrip(".") for name in names):
        if name == "ontofunc" and output in (None, "-"):
            raise click.UsageError("OntoFUNC is three files: name a folder for them with -o.")
        if name in (*_OWN_FORMATS, "gv"):
            return "dot" if name == "gv" else name
        if find_rdf_format(name):
            return None
    if format:
        choices = ", ".join([*RDF_FORMATS, *_OWN_FORMATS])
        raise click.BadParameter(f"{format!r} is not one of {choices}.", param_hint="--format")
    return None


def _read_ontology(files: Sequence[str], reading: ReadOptions, job: Job) -> "Ontology":
    from oxichain.analysis.ontology.classification import Ontology
    from oxichain.cli.files import read_triples
    from oxichain.store.dictionary import Dictionary

    dictionary = Dictionary()
    triples = read_triples(files, reading, dictionary, job)
    job.enter("reading axioms")
    ontology = Ontology(triples, dictionary)
    if not len(ontology.axioms.classes):
        raise InputError(f"{', '.join(files)}: this is not an ontology, since it names no class.")
    return ontology


def _read_annotations(
    files: Sequence[str], reading: ReadOptions, job: Job
) -> "pl.DataFrame | None":
    import polars as pl

    from oxichain.store.files.gaf import read_annotations
    from oxichain.store.files.source import sources

    job.enter("reading annotations")
    return pl.concat(read_annotations(s, reading) for s in sources(files)) if files else None


def _properties(ontology: "Ontology", names: Sequence[str], all_of_them: bool) -> "Ids":
    from oxichain.analysis.ontology.graph import find_properties

    named = find_properties(ontology, names)
    return ontology.axioms.properties if all_of_them else named


def _write_rows(
    tables: Iterable["pl.DataFrame"],
    file: IO[bytes],
    header: Sequence[str] = (),
    quote_style: Literal["necessary", "never"] = "necessary",
) -> None:
    if header:
        file.write("\t".join(header).encode() + b"\n")
    for part in (part for table in tables for part in table.iter_slices(200_000)):
        text = part.write_csv(
            include_header=False, separator="\t", float_precision=6, quote_style=quote_style
        )
        file.write(text.encode())
