"""Rules, tables and checkpoints on disk, and other tools' formats."""
