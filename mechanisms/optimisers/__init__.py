"""Exact optimisers: they find the best served set and every firm's margin."""
