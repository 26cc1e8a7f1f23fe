"""Checks on an assembled population."""
