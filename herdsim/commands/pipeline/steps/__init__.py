"""What each rule does: a module for each, with a function `run(job, *wildcards)`.

A job pays for all that its module imports, and is redone when any of that changes.
"""
