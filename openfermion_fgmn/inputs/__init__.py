"""The one way in: a caller's state or operator is read here, and its conventions are settled."""
