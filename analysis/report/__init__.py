"""Self-contained HTML pages for runs, audits and sweeps."""
