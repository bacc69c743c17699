"""The exact worst-case error in the Sobolev space."""
