"""The database: queries, updates, `oc:` functions and the processes that run them."""
