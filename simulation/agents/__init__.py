"""Who takes part: firms, their strategies, and users' plug-ins."""
