"""Tables and calls → farms, the bull catalogue and checks on both."""
