"""Which rows a study runs next."""
