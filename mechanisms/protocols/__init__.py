"""Mechanisms that take time: the seller and the firms are SimPy processes."""
