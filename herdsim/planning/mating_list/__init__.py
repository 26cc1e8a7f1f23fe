"""Each farm's mating list: which bull to put on which cow. Start at `lists.py`."""
