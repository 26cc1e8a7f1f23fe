"""The models, compiled for speed. Read `../twin.py` first."""
