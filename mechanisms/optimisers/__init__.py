"""Exact winner determination: the best set of firms to serve, and every firm's margin."""
