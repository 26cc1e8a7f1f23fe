"""Files as farms, labs and studs write them → calls and checked tables."""
