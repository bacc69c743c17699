"""Small random spectra, and their terms straight from the definition."""

import itertools
import math

import numpy as np

from hopl_search.criteria.profile.profile import Profile
from hopl_search.criteria.profile.spectrum import Spectrum


def random_spectrum(dimension, seed, parts=2):
    generator = np.random.default_rng(seed)
    return Spectrum(
        main=np.exp(generator.normal(-2, 1, (dimension, 4))),
        joint=np.exp(generator.normal(-2, 1, (parts, dimension, 4))),
        depth=np.exp(generator.normal(0, 1, parts)),
        growth=np.exp(generator.normal(0, 1, dimension)),
    )


def random_profile(dimension, seed=0):
    """Of a rather smooth integrand, with inputs of very different importance."""
    spectrum = random_spectrum(dimension, seed, parts=1)
    scale = np.random.default_rng(seed).permutation(dimension)[:, None]
    scale = [1, 0.1, 1e-4, 1e-7] / (1.0 + scale) ** 4
    main, joint = spectrum.main * scale, spectrum.joint * scale
    return Profile(Spectrum(main, joint, spectrum.depth, spectrum.growth), main.copy(), 1024)


def shapes_of(places, growth):
    """Line, curve, kink and jump at the k whose non-zero digits stand at these places."""
    curve_sum = (math.prod(1 + growth * 4.0**-a for a in range(1, 60)) - 1 - growth / 3) / growth**2
    jump = 2 * 4.0 ** -places[-1]
    if len(places) == 1:
        return np.array([3 * 4.0 ** -places[0], 0, 0, jump])
    curve = growth ** (len(places) - 2) * 4.0 ** -sum(places) / curve_sum
    return np.array([0, curve, 42 * 4.0 ** -(places[-1] + places[-2]), jump])


def sums_by_syndrome(spectrum, rows, size):
    """The spectrum summed over every k on these rows' digits, one by one."""
    choices = []
    for own, growth in zip(rows, spectrum.growth, strict=True):
        choices.append([(0, None)])
        for count in range(1, len(own) + 1):
            for places in itertools.combinations(range(1, len(own) + 1), count):
                syndrome = np.bitwise_xor.reduce([own[a - 1] for a in places])
                choices[-1].append((int(syndrome), shapes_of(places, growth)))
    sums = np.zeros(size)
    for k in itertools.product(*choices):
        active = [(j, shapes) for j, (_, shapes) in enumerate(k) if shapes is not None]
        if len(active) == 1:
            term = spectrum.main[active[0][0]] @ active[0][1]
        elif active:
            products = math.prod(spectrum.joint[:, j] @ shapes for j, shapes in active)
            term = products @ spectrum.depth ** (len(active) - 2)
        else:
            continue
        sums[np.bitwise_xor.reduce([syndrome for syndrome, _ in k])] += term
    return sums
