"""Exact methods for pair firms: on a path, by enumeration, and by set partitioning."""
