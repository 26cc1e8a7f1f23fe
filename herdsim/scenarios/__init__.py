"""Settings and the population → what the model runs for each scenario."""
