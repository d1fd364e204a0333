"""The evidence of raw counts."""
