"""Firms and their strategies, the seller, both engines, the run store and workers."""
