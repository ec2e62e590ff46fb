"""The smaller ranges behind the approximate auctions."""
