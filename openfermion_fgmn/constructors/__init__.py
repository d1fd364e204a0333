"""The public functions that make a `State`."""
