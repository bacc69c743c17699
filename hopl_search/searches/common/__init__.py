"""What all constructions share: the plan, the request and the running search."""
