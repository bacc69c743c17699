"""The profile of one integrand: a model of its Walsh spectrum."""
