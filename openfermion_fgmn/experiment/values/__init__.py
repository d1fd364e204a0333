"""Bounds from expectation values and their errors."""
