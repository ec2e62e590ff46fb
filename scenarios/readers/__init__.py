"""Readers for the files that people have: networks, firms, bids, samples and trips.

`tables/` goes from bytes to cells: `packed` opens a file, `text` decodes it, and `table` has its
rows. In `networks/`, `reading` tells the format, whose own file makes `Links` (through `lines`, if
it draws its roads), and `costs` merges those into a `Network`. `firms/` has a file for each table.

Every reader takes its numbers through `tables/contents`, which checks them, and ends by saying what
it took through `tables/readings`.
"""
