"""Scenario files that ship with tollway."""
