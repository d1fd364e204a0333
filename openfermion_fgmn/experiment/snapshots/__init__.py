"""Bounds from snapshots of real fermions: a pulse, and then an image of the occupations."""
