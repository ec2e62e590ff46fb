"""Posted price mechanisms: the seller posts tolls, and each firm pays them or stays at home."""
