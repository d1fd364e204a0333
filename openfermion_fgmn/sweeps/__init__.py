"""Sweeps and scans: one loop over rows, in parallel and with a checkpoint."""
