"""Where B comes from: its parts by order, coordinate and projection, and its largest terms.

A thread holds 16 kB for each coordinate, 4 kB for each coordinate and order of POD or SPOD weights,
and 16 MB of sums. The hash table of `largest_terms` takes at most 1 GB + 8 kB × N.
"""
