"""The net for a profile, built one row at a time."""
