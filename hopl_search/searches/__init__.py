"""Strategies that minimise B."""
