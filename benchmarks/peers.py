"""Each peer as a whole process: `python -m benchmarks.peers NAME ARGUMENT…`."""

import sys
import time
from pathlib import Path


def sparq_reason(data: str, profile: str, timing: str, export: str = "") -> None:
    """Load and reason. Writes the seconds that reasoning took; and, to compare, all it holds."""
    import sparq

    graph = sparq.Graph.load(data)
    started = time.perf_counter()
    graph.reason(profile)
    Path(timing).write_text(str(time.perf_counter() - started))
    if export:
        import pyoxigraph as ox

        with Path(export).open("wb") as file:
            for row in graph.query("SELECT DISTINCT ?p { ?s ?p ?o }").rows:
                predicate = f"<{row['p'].value}>"
                pairs = graph.query_json(
                    f"SELECT ?s ?p ?o {{ ?s {predicate} ?o BIND({predicate} AS ?p) }}"
                )
                solutions = ox.parse_query_results(pairs, ox.QueryResultsFormat.JSON)
                file.write(
                    solutions.serialize(format=ox.QueryResultsFormat.TSV).partition(b"\n")[2]
                )


def oxigraph_load(store: str, quads: str) -> None:
    import pyoxigraph as ox

    ox.Store(store).bulk_load(path=quads, format=ox.RdfFormat.N_QUADS)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
