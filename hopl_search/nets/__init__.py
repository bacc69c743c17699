"""Polynomials over GF(b), digital nets and polynomial lattices."""
