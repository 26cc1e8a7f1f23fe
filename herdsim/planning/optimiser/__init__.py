"""`policy: optimised`: the cheapest way to meet a deadline."""
