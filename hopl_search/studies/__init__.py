"""Batch jobs, comparisons, test integrands and plots."""
