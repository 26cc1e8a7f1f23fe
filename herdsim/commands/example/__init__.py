"""A simulated population to try herdsim on."""
