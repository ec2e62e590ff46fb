"""How a market plays out: on arrays, or as SimPy processes."""
