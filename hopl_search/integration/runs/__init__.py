"""The runs of a study: what was asked for, the rows of each batch, and their values."""
