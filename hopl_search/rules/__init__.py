"""What a rule is, whichever construction made it."""
