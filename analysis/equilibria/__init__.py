"""Bayes–Nash equilibria: judging the bids that a search finds, and keeping the verdicts."""
