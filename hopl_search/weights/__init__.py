"""The kinds of weights, their input, and their one recurrence."""
