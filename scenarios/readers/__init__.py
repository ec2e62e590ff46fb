"""Readers for the files that people have: networks, firms, bids, samples and trips."""
