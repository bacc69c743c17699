"""Weights, the bound B, the dual net, the yardsticks and the Sobolev error."""
