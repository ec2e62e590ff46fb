"""Files of roads, a module for each format."""
