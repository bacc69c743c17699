"""The surrogate: a Gaussian process that is fitted to a study's runs."""
