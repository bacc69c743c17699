"""From a pilot to the profile of an integrand."""
