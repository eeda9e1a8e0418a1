"""What a chain search may be asked for. Free of imports, since `--help` reads it."""

DEFAULT_STEPS, MOST_STEPS = 4, 12
DEFAULT_CHAINS, MOST_CHAINS = 10, 1000
