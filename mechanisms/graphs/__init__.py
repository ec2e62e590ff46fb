"""Graph algorithms that know nothing of bids."""
