"""Digital nets built row by row, each row the best of all."""
