"""The catalogue and a policy → each year's team."""
