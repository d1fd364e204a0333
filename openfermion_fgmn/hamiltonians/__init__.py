"""Ground, thermal and evolved states of Hamiltonians that are given as Majorana polynomials."""
