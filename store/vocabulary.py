"""Namespaces, and the terms that code refers to. Terms are text in N-Triples syntax."""

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
XSD = "http://www.w3.org/2001/XMLSchema#"
OC = "urn:oxichain:"

PREFIXES = {"rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD, "oc": OC}

TYPE = f"<{RDF}type>"
FIRST = f"<{RDF}first>"
REST = f"<{RDF}rest>"
NIL = f"<{RDF}nil>"
LABEL = f"<{RDFS}label>"
SUBCLASS_OF = f"<{RDFS}subClassOf>"
SUBPROPERTY_OF = f"<{RDFS}subPropertyOf>"
DOMAIN = f"<{RDFS}domain>"
RANGE = f"<{RDFS}range>"
RESOURCE = f"<{RDFS}Resource>"
SAME_AS = f"<{OWL}sameAs>"
THING = f"<{OWL}Thing>"
NOTHING = f"<{OWL}Nothing>"
IMPORTS = f"<{OWL}imports>"

# A graph's name is a term too. The default graph has none, which in N-Quads is the empty text.
DEFAULT_GRAPH = ""
INFERRED = f"<{OC}inferred>"
CATALOG = f"<{OC}catalog>"
UNION = f"<{OC}union>"
TOPICS = f"<{OC}topics>"
DEFAULT_IRI = f"<{OC}default>"  # the default graph, where only an IRI will do


def is_reserved(term: str) -> bool:
    """Whether the term is in Oxichain's own namespace, where clients cannot write graphs."""
    return term.startswith(f"<{OC}")
