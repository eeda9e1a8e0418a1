"""The rule engine: semi-naive Datalog in whole-column operations."""
