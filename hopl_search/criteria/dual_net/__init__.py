"""The dual net, listed vector by vector."""
