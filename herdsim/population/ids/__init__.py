"""Telling which animal each ID in the tables and genotype files means."""
