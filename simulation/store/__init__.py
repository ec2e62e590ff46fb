"""Where a run is kept: its folder, its files, and the cache of slow preparation."""
