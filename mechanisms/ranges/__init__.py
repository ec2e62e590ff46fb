"""The ranges of the approximate auctions, which are maximal-in-range mechanisms.

A range is a family of road sets that is fixed before the bids are seen. An auction that maximises
virtual surplus exactly over a range is monotone, and so truthful, however small the range is.
"""
