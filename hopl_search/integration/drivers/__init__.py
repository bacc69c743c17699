"""The two ways to a model's values: calling a function, and trading files."""
