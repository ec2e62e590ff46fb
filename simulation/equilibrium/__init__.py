"""Best responses, and the search for a Bayes–Nash equilibrium by fictitious play."""
