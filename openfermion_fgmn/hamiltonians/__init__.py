"""Ground and thermal states of Hamiltonians that are given as Majorana polynomials."""
