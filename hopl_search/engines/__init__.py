"""Our points behind the interfaces of SciPy and QMCPy."""
