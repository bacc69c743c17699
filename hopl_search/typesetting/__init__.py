"""Our formulas as mathematics, and users' text as text, for LaTeX and for plots."""
