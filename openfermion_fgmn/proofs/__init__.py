"""Parties, certificates and evidence from data, and their checks. Nothing here uses the solver."""
