"""Counts → estimates and tables."""
