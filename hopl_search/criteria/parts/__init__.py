"""Where B comes from: its parts by order, coordinate and projection, and its largest terms."""
