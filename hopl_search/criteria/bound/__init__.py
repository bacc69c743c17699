"""The bound B on the worst-case error, and the paper's yardsticks for it."""
