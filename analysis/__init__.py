"""What the data holds: ontology graphs, similarity, topics and chains worth asking for."""
