"""Calling the user's integrand: in parallel, counted, and kept in a checkpoint."""
