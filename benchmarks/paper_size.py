"""The chain paper's size: 81M triples piped from the generator into a store, and its two chains."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import generators
from benchmarks.harness import OXICHAIN, print_heading, print_row, run_process


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--triples", type=int, default=81_000_000)
    triples = parser.parse_args().triples
    calls = [
        f"oc:chain({', '.join(f':{name}' for name in names)})"
        for names in (generators.HERB_GENE, generators.HERB_INGREDIENT)
    ]
    query = (
        f"PREFIX : <{generators.BIO}> SELECT ?size ?seconds {{ "
        f"{{ BIND({calls[0]} AS ?g) }} UNION {{ BIND({calls[1]} AS ?g) }} "
        "GRAPH oc:catalog { ?g oc:size ?size ; oc:seconds ?seconds } }"
    )
    with tempfile.TemporaryDirectory() as folder:
        store, answer = Path(folder, "store"), Path(folder, "answer.csv")
        command = [sys.executable, "-m", "benchmarks.generators", "biomedical", str(triples)]
        print_heading(f"{triples:,} triples", "time and peak memory", "")
        with subprocess.Popen(command, stdout=subprocess.PIPE) as generator:
            load = run_process([*OXICHAIN, "load", "-", "--store", store], stdin=generator.stdout)
        size = sum(path.stat().st_size for path in store.rglob("*"))
        print_row("loading", load, f"{size / 2**30:.1f} GB on disk")
        asking = run_process(
            [*OXICHAIN, "query", query, "--store", store, "--workers", 2, "-o", answer]
        )
        sizes, seconds = zip(
            *(line.split(",") for line in answer.read_text().split()[1:]), strict=True
        )
        pairs = " and ".join(f"{int(size):,}" for size in sizes)
        print_row("two chains, start of Ray and write-back included", asking, f"{pairs} pairs")
        print_row("of which the start of Ray and the joins", f"{float(seconds[0]):.1f} s", "")


if __name__ == "__main__":
    main()
