"""From an integrand to an estimate and its standard error."""
