"""Property chains. A step is named by an IRI, so that SPARQL functions can pass it around."""

from dataclasses import dataclass
from typing import Literal, NamedTuple
from urllib.parse import quote, unquote

from oxichain.store.vocabulary import OC

StepKind = Literal["property", "inverse", "ofClass"]


class Step(NamedTuple):
    kind: StepKind
    term: str  # the property, or the class

    @staticmethod
    def named(term: str) -> "Step":
        for kind in ("inverse", "ofClass"):
            if term.startswith(opening := f"<{OC}{kind}:"):
                return Step(kind, f"<{unquote(term[len(opening) : -1])}>")
        return Step("property", term)

    @property
    def name(self) -> str:
        if self.kind == "property":
            return self.term
        return f"<{OC}{self.kind}:{quote(self.term[1:-1], safe=':/')}>"

    def inverted(self) -> "Step":
        if self.kind == "ofClass":
            return self
        return Step("inverse" if self.kind == "property" else "property", self.term)

    def __str__(self) -> str:
        """The step as an argument in SPARQL."""
        return self.term if self.kind == "property" else f"oc:{self.kind}({self.term})"


@dataclass(frozen=True)
class Chain:
    """`step/…/step`, or `(step/…/step)+` if it is closed."""

    steps: tuple[Step, ...]
    closed: bool = False

    def __str__(self) -> str:
        return f"oc:{'closure' if self.closed else 'chain'}({', '.join(map(str, self.steps))})"
