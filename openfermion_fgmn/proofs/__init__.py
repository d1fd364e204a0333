"""Results, and the checks of what they claim. Nothing here uses the solver."""
