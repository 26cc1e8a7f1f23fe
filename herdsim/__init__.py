"""Years until a harmful variant is gone from each dairy farm, and which bulls get it there."""
