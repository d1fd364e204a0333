"""The evidence of expectation values."""
