"""Where data lives: files, Oxigraph, and the integer columns that mirror it."""
