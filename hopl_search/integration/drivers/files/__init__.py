"""Integration of any simulator: points go out in one file, and values come back in another."""
