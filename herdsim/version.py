"""The version of herdsim and of what it stores."""

__version__ = "1.2.0"

# Raised, with a migration, when a stored config, result or history would no longer open as it is.
FORMAT_VERSION = 1
