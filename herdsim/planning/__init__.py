"""A scenario's settings and the population → the rules and the bulls that the model runs."""
