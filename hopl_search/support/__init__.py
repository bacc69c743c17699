"""Errors, input, files, threads and memory: what every layer needs, and no mathematics."""
