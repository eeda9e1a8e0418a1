"""Property chains: planning, multiplying, and keeping the result current."""
