"""Audits, statistics, the paper's claims, plots and reports."""
