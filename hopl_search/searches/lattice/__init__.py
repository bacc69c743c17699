"""The search for a polynomial lattice's generating vector."""
