"""Cost sharing: fixed routes, each firm's share of their cost, and the Moulin mechanism."""
