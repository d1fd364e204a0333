"""Bounds from raw counts, and plans for taking them."""
