"""The models in expectation, without simulation."""
