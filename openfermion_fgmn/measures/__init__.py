"""Entanglement measures, their results, and the checks of their certificates."""
