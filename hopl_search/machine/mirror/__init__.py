"""Making a new process like its caller: the same settings, code and data of modules."""
