"""Bounds from a density matrix that has errors."""
