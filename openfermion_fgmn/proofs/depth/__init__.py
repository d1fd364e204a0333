"""The proof that states of small clusters cannot reach an energy. docs/depth.md derives it."""
