"""Finished runs on disk: reading one, archiving it, and comparing it with those before it."""
