"""Double-double arithmetic, the FFT and correlation, and compilation."""
