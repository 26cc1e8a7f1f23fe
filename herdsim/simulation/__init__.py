"""A planned scenario → batches of simulated farms."""
