"""A measure along a parameter: in parallel, and with checkpoints."""
