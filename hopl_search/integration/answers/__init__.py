"""What the runs say: means, variances, quantiles and indices, each with its error."""
