"""How to derive: plans, joins, fixpoints and the workers that run them."""
