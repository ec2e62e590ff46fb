"""Files of firms and their data: bids, samples and trips."""
