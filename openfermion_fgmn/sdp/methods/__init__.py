"""How a program is solved: by interior points, by splitting, or through CVXPY."""
