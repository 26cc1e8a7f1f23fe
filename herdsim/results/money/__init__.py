"""What each scenario costs: a partial budget, discounted to the year of the data.

`quantities.py` counts what is paid for, `tables.py` prices it, and `decision.py` reads those tables to say
which option is cheapest and how sure that is.
"""
