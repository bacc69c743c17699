"""A model's inputs: their distributions, their correlation, and the file that lists them."""

# The pickles of release 1.2.0 look for this class here.
from hopl_search.integration.inputs.joint import Inputs as Inputs
