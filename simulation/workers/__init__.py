"""Who does the work: this process, local workers, or a cluster."""
