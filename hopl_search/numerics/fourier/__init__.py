"""Cyclic correlation by a vectorised FFT."""
