"""The sealed-bid mechanisms."""
