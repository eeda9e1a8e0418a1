"""Semantic similarity over an ontology's graph, and how well it predicts interactions."""
