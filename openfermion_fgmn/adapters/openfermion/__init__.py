"""OpenFermion, whose conventions are this package's own."""
