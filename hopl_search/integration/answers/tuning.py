"""The policy's constants. `scripts/measure_study.py --vary` shows what each of them is worth."""

import dataclasses


@dataclasses.dataclass(frozen=True)
class Tuning:
    # Pilots. Where a net leaves no runs over, its pilot is this part of it, or else a quarter.
    least_budget_to_fit: int = 256
    least_pilot: int = 256
    most_pilot: int = 1024
    pilot_part: int = 32
    least_fitted_points: int = 64
    # A net that grows is fitted again to all its values, if these times the inputs are no more.
    most_to_refit: int = 2**19
    # Use the general net where the pilot missed or only grazed an output.
    heeds_blindness: bool = True

    # Trials of warps, which together may take this part of the runs that a tolerance needs.
    least_budget_to_warp: int = 1100
    least_trial: int = 128
    trials_part: int = 4
    turns: bool = True
    most_slopes: int = 24
    strength: float = 0.2
    most_widenings: int = 2
    # A warp makes inputs interact, which costs a large net more than a pilot shows.
    lead_of_warp: float = 1.3
    # A tail is heavy if this share of the points would carry the mean at the extreme value.
    heavy_tail: float = 1 / 12

    # A tolerance: the first net, what a fit gains on it, the r in N^-r, and the most doublings.
    # The guesses are hopeful, since a net that proves too small is not lost.
    first_size: int = 1024
    fit_gain: float = 16.0
    rate: float = 2.0
    leap: int = 3

    # The error of one net: see `gauged_error`.
    quiet_gauges: int = 32
    loud_gauges: int = 256
    levels: int = 7
    trust_in_model: float = 0.42
    trust_in_depth: float = 0.3
    depth_for_a_rise: float = 6.0
    most_discount: float = 5.4
    weight_of_scatter: float = 1.0
    fade_of_guard: float = 3.0
    skew: float = 1.0

    # What no spread shows: steps, gaps, failed runs, and events that few runs or none have met.
    jump_contrast: float = 4.0
    least_gap: float = 0.25
    fills: bool = True
    least_support: int = 8
    patience: int = 2**20
    evidence_of_constant: int = 2**15


TUNED = Tuning()
