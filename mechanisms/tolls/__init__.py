"""The posted-price mechanisms."""
