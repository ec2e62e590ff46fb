"""The live page: a map on which to move a bid."""
