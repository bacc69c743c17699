"""Calling the user's integrand, in parallel, and reading what it returns."""
