"""Dynamic programs over a tree decomposition, compiled to max-plus circuits."""
