"""Oxichain: a SPARQL database that reasons."""
