"""The scenario schema, file readers, generators and bundled scenarios."""
