"""Integration without a given rule: choosing the net, its size and the number of shifts."""
