"""Arrays over the vectors of F_b^M, and sums along its lines."""
