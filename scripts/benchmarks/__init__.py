"""The parts of the benchmark. Each takes a `Bench`, and yields rows of the table."""
