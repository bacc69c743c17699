"""The parts from which `random_models` draws its models."""
