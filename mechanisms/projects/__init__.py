"""Projects in a town that stands: firms value the time that they save."""
