"""Ontologies as graphs: OWL 2 EL classification, and the edges that it entails."""
