"""A graph as the three tables of the Gene Ontology's database that FUNC and OntoFUNC read."""

import polars as pl

from oxichain.analysis.ontology.formats import Tables
from oxichain.engine.job import Job

_IS_A = 1


def ontofunc_tables(tables: Tables, job: Job) -> dict[str, pl.DataFrame]:
    """By file name. Ids count from 1: is-a, the other properties, then the classes."""
    others = tables.properties.filter(~pl.col("is_a")).with_row_index("number", _IS_A + 1)
    first_class = _IS_A + others.height + 1
    classes = tables.classes.with_row_index("number", first_class)
    edges = tables.edges.select(
        type=pl.col("p").replace_strict(others["row"], others["number"], default=_IS_A),
        parent=pl.col("o") + first_class,
        child=pl.col("s") + first_class,
    ).cast(pl.UInt32)
    paths = _paths(classes["number"], edges, job)

    # A class's type is the label of its root by is-a, as "biological_process" is in GO.
    roots = classes.join(edges.filter(type=_IS_A), left_on="number", right_on="child", how="anti")
    nearest = paths.join(roots, left_on="parent", right_on="number").sort("type", "distance", "iri")
    kinds = nearest.unique("child", keep="first").select(number="child", kind="label")
    is_a = pl.DataFrame({"number": [_IS_A], "label": "is_a", "id": "is_a"})
    relations = pl.concat([is_a, others.select(is_a.columns)], how="vertical_relaxed")
    terms = pl.concat(
        [
            relations.select(
                "number", "label", kind=pl.lit("relationship"), id="id", obsolete=0, root=0, link=1
            ),
            classes.join(kinds, "number", "left", maintain_order="left").select(
                "number",
                "label",
                pl.col("kind").fill_null(pl.col("label")),
                "id",
                obsolete=0,
                root=pl.col("number").is_in(roots["number"].implode()).cast(pl.Int32),
                link=0,
            ),
        ],
        how="vertical_relaxed",
    )
    return {
        "term.txt": terms,
        "term2term.txt": edges.with_columns(complete=0).with_row_index("number", 1),
        "graph_path.txt": paths.with_columns(steps="distance").with_row_index("number", 1),
    }


def _paths(classes: pl.Series, edges: pl.DataFrame, job: Job) -> pl.DataFrame:
    """Each class with itself and each ancestor, by a shortest path: is-a if it has only is-a."""
    steps = edges.select(parent="child", onward="parent", step="type")
    level = pl.select(parent=classes, child=classes, type=pl.lit(_IS_A, pl.UInt32), distance=0)
    found = level
    while level.height:
        job.check()
        level = (
            level.join(steps, "parent")
            .group_by(parent="onward", child="child")
            .agg(pl.max_horizontal("type", "step").min(), pl.first("distance") + 1)
            .join(found, ["parent", "child"], "anti")
        )
        found = pl.concat([found, level])
    return found.sort("child", "distance", "parent")
