"""How the general net is built and chosen. `make_general_net.py` runs it."""
