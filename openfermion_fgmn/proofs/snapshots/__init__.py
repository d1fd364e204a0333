"""The evidence of snapshots: occupations that were read after a pulse."""
