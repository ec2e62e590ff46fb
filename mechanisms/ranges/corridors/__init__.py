"""The range of `corridors`: orders of the sites, their best divisions, and the search for them."""
