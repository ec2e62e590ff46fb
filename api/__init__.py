"""Simulate selling roads that nobody can be kept off."""
