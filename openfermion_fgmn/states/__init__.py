"""The ways a state is held. Each can be reduced without building its whole matrix."""
