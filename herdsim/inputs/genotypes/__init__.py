"""Genotype files → coded calls."""
