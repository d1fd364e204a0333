"""TeNPy: its matrix product states, its DMRG, and its time evolution."""
