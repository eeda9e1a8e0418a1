"""One triple inserted or deleted under owl-rl, plus the query that sees its consequences."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from benchmarks import generators
from benchmarks.harness import (
    OXICHAIN,
    Measure,
    median,
    print_heading,
    print_row,
    require,
    run_process,
    timed,
)
from tests.support.servers import Served

UB = "PREFIX ub: <http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#> "
DEPARTMENT = "http://www.Department{}.University0.edu"


def changes(number: int) -> dict[str, tuple[str, str]]:
    """Each kind of triple, with a pattern that holds just while the triple does."""
    department = DEPARTMENT.format(number)
    newcomer, group = f"<{department}/Newcomer>", f"<{department}/NewGroup>"
    professor = f"<{department}/FullProfessor0>"
    return {
        "takes a course": (
            f"{professor} ub:takesCourse <{department}/Course1>",
            f"{professor} a ub:Student",
        ),
        "heads a department": (
            f"{newcomer} ub:headOf <{department}>",
            f"{newcomer} a ub:Chair . <{department}> ub:member {newcomer}",
        ),
        "is a sub-organization": (
            f"{group} ub:subOrganizationOf <{department}>",
            f"{group} ub:subOrganizationOf <http://www.University0.edu>",
        ),
    }


def measure(triples: int) -> dict[str, Measure]:
    runs: dict[str, list[Measure]] = {}
    with tempfile.TemporaryDirectory() as folder:
        data, store = (
            generators.write(generators.lubm(triples), Path(folder, "lubm.nt")),
            Path(folder, "store"),
        )
        load = run_process([*OXICHAIN, "load", data, "--store", store, "--rules", "owl-rl"])
        with Served("--store", store) as server:
            server.wait_for_actors()

            def change(verb: str, triple: str, consequence: str) -> None:
                server.update(f"{UB} {verb} DATA {{ {triple} }}")
                require(server.rows(f"{UB} ASK {{ {consequence} }}") == (verb == "INSERT"), triple)

            for number in range(9):
                for kind, (triple, consequence) in changes(number).items():
                    for verb in ("INSERT", "DELETE"):
                        run = timed(partial(change, verb, triple, consequence))
                        name = f"{verb.lower()}: {kind}" if runs else "first write after a restart"
                        runs.setdefault(name, []).append(run)
    return {"full load": Measure(load.seconds)} | {
        name: median(each) for name, each in runs.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--triples", type=int, default=1_300_000)
    triples = parser.parse_args().triples
    small, large = measure(triples // 10), measure(triples)
    print_heading("", f"{triples:,} triples", "of the full load", "a tenth of the size", "ratio")
    for name, run in large.items():
        share = run.seconds / large["full load"].seconds
        print_row(
            name, run, f"{share:.1%}", small[name], f"{run.seconds / small[name].seconds:.2f}"
        )


if __name__ == "__main__":
    main()
