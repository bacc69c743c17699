"""The constants that steer a study's plan and its errors.

`scripts/measure_study.py --vary` measures other values of them. Counts of misses below are of 900
studies of the random models with seeds under 360; `scripts/measure_coverage.py` judges on others.
The constants of a profile's fit are in `planning/profile/`, and those of its hedge in
`searches/fitted/`, since `fit` and `search` share them.
"""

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
    # Use the general net where few of the pilot's runs, or none, met an output's event.
    heeds_rare_events: bool = True

    # A fitted net also serves functions of the output, such as its square. So each input gets at
    # least these shares of curvature, kinks and jumps, and this growth of higher derivatives.
    # They leave the means' true errors as they were, and 10 to 100 times more cost up to 11%.
    least_curve: float = 1e-3
    least_kink: float = 1e-8
    least_jump: float = 1e-12
    least_growth: float = 1.0

    # Trials of warps, which together may take this part of the runs that a tolerance needs.
    least_budget_to_warp: int = 1100
    least_trial: int = 128
    trials_part: int = 4
    turns: bool = True
    most_directions: int = 24
    # Finite differences at this many points. Their step is in normal scores: directions need few
    # digits, and a long step stands clear of a simulator's noise.
    least_slopes: int = 4
    most_slopes: int = 24
    slope_step: float = 0.02
    strength: float = 0.2
    most_widenings: int = 2
    # A warp makes inputs interact, which costs a large net more than a pilot shows.
    lead_of_warp: float = 1.3
    # A warp that won a small trial, and showed no structure, is judged again on its first net.
    judges_again: bool = True
    # A tail is heavy if this share of the points would carry the mean at the extreme value.
    heavy_tail: float = 1 / 12

    # A tolerance: the first net, what a fit gains on it, the r in N^-r, and the most doublings.
    # The guesses are hopeful, since a net that proves too small is not lost.
    first_size: int = 1024
    fit_gain: float = 16.0
    rate: float = 2.0
    leap: int = 3
    # An error that is within this factor of the rounding error cannot be lowered by more runs.
    near_rounding: float = 8.0

    # The error of one net is read at this part of its syndromes, within these bounds. On 4,096
    # points, 64 of them give an error only 5% above that from 8, and a far steadier one.
    syndromes_part: int = 4
    least_syndromes: int = 7
    most_syndromes: int = 64
    # The general net's are ranked by a reference in which each input has this weight. That makes
    # the error of a simple model 3 to 100 times smaller than the spread of `blocks` does. With
    # fewer points for each input it gains nothing, and for more coordinates it takes too long.
    reference_weight: float = 0.1
    points_an_input: int = 4
    most_to_rank: int = 2**20
    # On the smallest nets, 16 blocks miss half as often as 8.
    blocks: int = 16
    # The net was not built for a square or an indicator. So their error is at least this quantile
    # of all coefficients, which for normal ones is their standard deviation. Without it 9 variances
    # and probabilities miss, and with it 6.
    typical_share: float = 0.68

    # One net is off by less than one point's worth of a jump. If none of several shifts put a
    # further point across it, the rule of three gives three times the larger number of points.
    crossings_of_net: float = 0.5
    crossings_of_shifts: float = 1.5
    # Steps and kinks are sought in the means over cells of 2^3 points or more. They must stand this
    # far out from the line's bends, apart from the largest few, since each makes two or three.
    cell_digits: int = 3
    jump_contrast: float = 4.0
    most_bends: int = 8
    # A step that lifts 2 of the 8 points at a face shows a quarter of its height.
    step_at_face: float = 4.0
    # A gap in the values is a jump if it is this share of their range, and this many spacings.
    least_gap: float = 0.25
    chance_gap: int = 16
    # A tail is heavy if its outermost values span this share of the range. Less gains nothing.
    tail_values: int = 8
    least_tail: float = 0.5

    # Values count as printed if they have at most these digits, as 1 double in 500 does by chance,
    # and take this many values. Whole numbers up to this count are taken as exact.
    most_printed_digits: int = 12
    least_printed_values: int = 8
    largest_count: int = 100

    # Failed runs: the rounds of reweighting, the steps of each, and the holes that test them.
    fills: bool = True
    reweightings: int = 16
    filling_steps: int = 12
    holes: int = 4
    # Failures lie in a region if they are this many standard deviations from scattered ones. Even
    # at a face that takes about 8 of them. Up to that score they may lean to one side unnoticed.
    region_score: float = 4.5
    failures_for_region: int = 8
    leaning_of_failures: float = 2.0
    # This share of what was filled in stays in doubt, however well the holes were filled. With the
    # smaller share for few failures, some in a normal tail were 14 errors off.
    doubt_of_filling: float = 0.01
    doubt_of_few_failures: float = 0.1

    # A mean should rest on this many runs, or on this part of few runs. A part of 20 saves 2 misses
    # of variances, and warns of 1.7% of the smooth models' in place of none.
    least_effective_runs: int = 8
    effective_part: int = 64
    # A tolerance waits for a rare event for this many runs, or fewer where an output is constant.
    # Both are a judgement of what a user will pay.
    patience: int = 2**20
    evidence_of_constant: int = 2**15
    # Beside so many outputs that vary, one that is always 0 is likelier the start of a series than
    # a rare event. It may then miss its tolerance, but no run is spent on it.
    outputs_of_series: int = 3
    # A count is about normal from 10 on, so a quantile or a probability needs these on each side.
    least_runs_beyond: int = 10
    # Errors are made so that this many of them cover the truth.
    reach: float = 3.0


TUNED = Tuning()
