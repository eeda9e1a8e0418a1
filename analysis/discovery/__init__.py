"""What is in the data: its schema, the chains between its classes, and its topics."""
