"""Circuits that are too wide to simulate whole. `prepared` is the way in."""
