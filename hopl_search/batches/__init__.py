"""Batch files, their store, and their runs here or on a cluster."""
