"""The tuned constants of the models, and of the searches for a Pareto front."""

import math


class ParetoSwarmTuning:
    """Set on the `fronts` suite. A change also changes the points of `pareto_swarm` for a seed."""

    MIN_SHARE = 0.1  # of the points, for each operator, so that one which succeeds only later is still tried
    CREDIT_MEMORY = 200  # results, over which an operator's credit fades
    INERTIA, ACCELERATION = 0.4, 1.6  # less inertia than is usual in PSO, since the leaders keep moving anyway
    NEIGHBOURS = 8  # from which a covariance is estimated
    SPREADS = (0.3, 2.0)  # of a sample, in standard deviations of those neighbours
    MUTATION_STEPS = (0.003, 0.5)  # in ranges
    RESET_SHARE = 0.2  # of the mutations. Resets reach the pieces of a front that constraints have cut off
    TOURNAMENT_SIZE = 4  # in selecting the least crowded point as a parent
    EXTREME_SHARE = 0.15  # of the parents, which are the extreme points of the front


class MultiObjectiveTuning:
    """Set on the `fronts` suite."""

    PARTICLES, ARCHIVE = 20, 300  # as in `pareto_swarm`
    FIRST_RESULTS = 10  # random ones, before any model
    # While results are few, the surrogates choose nearly all points. They are greedy and take milliseconds, so their
    # share then falls with the root of the number of results, and once there are plenty with its square.
    FEW, PLENTY = 200, 3000
    EARLY_SHARE, LATER_SHARE = 0.95, 0.8
    MAX_POINTS_PER_MODEL = 4  # one model chooses one more point for every `FEW` results
    NEIGHBOURS = 60  # results in a model: enough for a quadratic of nine parameters
    RADII = (0.3, 1.5)  # of the trust region, in the neighbours' median distance
    ROUNDS, PARENTS = (120, 80, 80, 80), 6  # candidates in each round, and parents for each point that is wanted
    DIFFERENCE_SHARE = 1 / 3  # differences between good points lie along the front and along its active constraints
    REFERENCE_MARGINS = (0.1, 1.0)  # of the reference point, in spans of the front. Wide ones reward its extremes
    MIN_DISTANCE = 1e-3  # to a known point, in radii
    REPAIR_STEPS, OVERSHOOT = 2, 1.05  # Newton steps, each a little too long so that it ends on the feasible side


class LocalSurrogateTuning:
    """Set on the `fronts` suite."""

    # The variances of the Matérn term and of the noise, beside a trend of 1: from nearly quadratic to mostly noise.
    MIXTURES = ((1e-5, 1e-11), (0.03, 1e-9), (10.0, 1e-6), (1.0, 0.1))
    LENGTH = 1.5  # of the Matérn term, in the points' typical distance from their centre
    LOG_OFFSETS = (1e7, 10.0, 1.0, 0.1)  # in median heights above the lowest value. The first is nearly linear
    MIN_SPREAD = 0.3  # of a coordinate, as a share of the mean spread
    MAX_OPTIMISM, MAX_CAUTION = 1.0, 1.0  # in posterior standard deviations
    FAILURE_RISKS = (0.2, 0.7)  # the accepted probability of a failure is drawn between these


class GaussianProcessTuning:
    """Set on the `small` suite. Each prior is the mean and the standard deviation of a logarithm."""

    LENGTH = (math.log(0.25), 0.8)  # in ranges, for one parameter
    SHORTENING = (0.0, 1.0)  # of the length scales in the additive kernel
    ODDS = (-1.5, 2.0)  # of the additive kernel: parameters are taken to interact until the results say otherwise
    NOISE = ((-9.0, 3.0), (-3.0, 2.0))  # without and with known noise
    # Added to those means for categorical parameters. Two choices are a whole range apart, yet mostly alike. Their
    # effects tend to add up. What is left has no pattern, so it looks like noise.
    CATEGORICAL_LENGTH, CATEGORICAL_ODDS, CATEGORICAL_NOISE = math.log(2), 2.0, 4.0


class FittingTuning:
    """Set on the `small` suite, and from `ROBUST_STEPS` on with `bench.wild_values`."""

    BEST_SHARE = 0.7  # of a training set, when there are too many results. The others show which regions are poor
    FIRST_STEPS, LATER_STEPS = 15, 10  # of the hyperparameters' optimizer, from the priors and from the last fit
    APPROXIMATE_VARIANCE = 0.05  # of a value that is only approximate, as a share of the signal's
    REFIT_GROWTH = 1.06  # of the results, after which they are optimized again
    LOG_OFFSETS = (0.1, 0.3, 1, 3)  # in typical heights above the lowest value
    TYPICAL_QUANTILE = 0.8  # of those heights. The median would sink as a search crowds around its best
    LOG_PENALTY = 2.0  # in log likelihood, because a logarithm magnifies the roughness among the best values
    MIRRORED_OFFSETS = (0.03, 0.1, 0.3, 1)  # in ranges of the values
    ARCSINH_SCALES = (0.1, 1)  # how far a constraint stays about linear, in its median size

    ROBUST_STEPS = 12  # of the hyperparameters' optimizer
    MIN_ROBUST_RESULTS = 12  # fewer cannot show an outlier, or that the noise varies
    OUTLIER = 5.0  # robust standard deviations of the leave-one-out residuals
    CONTRADICTED = 2.0  # a good result can be an outlier if the others predict it within so many times the noise
    NOISE_ROUNDS, MIN_NOISE_EVIDENCE = 2, 2.0  # fits of the noise model, and the log Bayes factor that it needs
    MIN_NOISE_ROOT = 0.3  # the root of the lowest local noise, as a share of the mean root


class AcquisitionTuning:
    """Set on the `small` suite."""

    # The posterior standard deviation is scaled by the root of the evaluations that are left, up to the horizon.
    MAX_EXPLORATION, HORIZON = 1.4, 40
    # The log Bayes factor that a failing region needs. It is negative, since avoiding a region for no reason costs
    # less than failing there again and again.
    MIN_FAILURE_EVIDENCE = -1.0
    # Where evaluations fail, the objective stays unknown and so always looks promising. Hence a probability of success
    # below one half is raised to this further power.
    FAILURE_PENALTY_EXPONENT = 30
    EQUALITY_WIDTH = 0.05  # a two-sided constraint is an equality if it is narrower than this share of its range

    PARENTS = 8  # of each round of the acquisition's optimizer
    MAX_STEP, STEP_DECAY = 0.5, 0.6  # in ranges, and its factor from one round to the next
    MIN_STEP_SHARE = 0.01  # of the round's longest step
    MUTATION_RATE = 1.5  # scales the probability that a parameter moves. In about a fifth of the candidates all do
    DIFFERENCE_STD = 0.7


class BayesOptTuning:
    """Set on the `small` suite."""

    MIN_RESULTS = 4  # for a model. Before that, points are spread evenly
    ROUNDS, RANDOM_SHARE = (200, 100, 60, 60), 0.2  # candidates of the acquisition's optimizer
    LEFT_IF_OPEN_ENDED = 10  # evaluations that it counts on, if the user may stop at any time
    # A new point differs from all others by this share of some range, so that a person can tell them apart. After so
    # many results the distance halves at this interval, so that a longer run can still converge.
    MIN_DISTANCE, SHRINK_AFTER, HALF_LIFE = 2e-3, 30, 5
    PENDING_FACTOR = 25  # on the distance to a pending point, whose result will answer for its neighbours too


class SurrogateTuning:
    """Set on BBOB, and for noise on the `rough` suite."""

    KEPT_PER_TERM = 2.0  # results. Older ones lie where the run no longer is
    FITTED_SHARE = 0.85  # the worst results are left out, because they are the furthest from being quadratic
    # Noise often grows with the value, and then the older and worse results hide the others. So fewer are fitted, and
    # fewer are kept in low dimensions. From about ten dimensions on, a fit needs them all to be stable.
    FITTED_SHARE_IF_NOISY = 0.7
    NOISY_DIMENSIONS, KEPT_IF_NOISY = (6, 10), (1.6, KEPT_PER_TERM)
    BEST_WEIGHT = 3.0  # against 1 for the worst, since only the order of the better half matters
    # Values are fitted as (value + offset) ** power, so that a cone or a narrow well can look like a bowl too.
    POWERS_AND_OFFSETS = ((1, 1), (0.5, 0.1), (0.05, 0.3), (2, 0.3), (2, 2))
    RADIUS = 2.0  # within which the model's minimum is sought, in typical lengths of a step
    EXTRA_LENGTH = 1.5  # how much longer than typical the step to it may be


class PenaltyTuning:
    """Set with `bench.wild_values`, and checked on the `small`, `rough` and `constrained` suites."""

    FEW_DIGITS, MANY_DIGITS = 4, 5  # a round number has at most the first, and the other values more than the second
    APART = 0.01  # in ranges: the least distance between points that returned the same round number
    REPEATED_GAP, MIN_LEVELS = 3.0, 3  # for a repeated worst value: in ranges of the others, and how many those are
    WIDE_GAP, LARGE = 300.0, 999.0  # for values that need not repeat: in ranges of the others, and their least size
    FIRST_RESULTS, SPREAD = 10, 0.1  # below the gap lie one of the first results, and points this far apart in ranges


class RecommendationTuning:
    """Set on the `rough` suite, and for constraints with `bench.wild_values`."""

    CONTENDERS = 12  # of the best results and of the latest. The one with the best neighbours is the model's centre
    NEIGHBOURS = (4, 8, 16)  # counts of the nearest results, whose scatter the noise cannot exceed
    MAX_GP_RESULTS = 120  # with more, quadratics do as well in a tenth of the time
    MAX_HEIGHT = 10.0  # times the median's height above the best: higher values would set a process's scale alone
    POINTS_PER_TERM, GROWTH = 2, 1.6  # of the smallest quadratic, and from one neighbourhood to the next
    MAX_MISFIT = 2.0  # times the noise: larger neighbourhoods would not fit better
    CLIPPING, REFITS = 5.4, 6  # robust standard deviations at which a quadratic's residuals are clipped, and how often
    MAX_ERROR = 0.5  # of the noise: the largest standard error at which a quadratic's own minimum is a candidate
    MIN_NOISE_SHARE = 0.6  # of the scatter of some results: with so much noise, the best of them is mostly luck
    BEYOND_LUCK = 4.5  # standard deviations: one result in 300,000 is so lucky
    CAUTION = 1.5  # standard errors that count against a candidate, so that none wins by being far from the results
    AVERAGED = (2, 4, 8, 16, 32)  # counts of the best candidates, whose centres are candidates too
    CHECKED = 8  # one result in so many, the nearest, is compared with the value that the model predicts
    CONSTRAINT_MARGIN = 2.0  # standard errors by which a noisy constraint must be met
    MAX_BAND_MARGIN = 0.4  # of the width of a two-sided constraint
    ROUNDS = (200, 100, 100, 100, 100, 100)  # candidates in the search along noisy constraints
    EXACT = 2e-3  # a constraint has no noise if its noise is below this share of its scatter


class NoiseTuning:
    """Set on the `rough` suite."""

    DISTINCT_VALUES = 5  # needed to infer rounding, since a penalty or the value at a corner is often a round number
    MAX_JITTER = 1e-8  # of the value: with less noise than this, finite differences still work
    PROBE_OFFSET = 1e-4  # in ranges, from the incumbent, which may lie on a cusp or an edge
    MAX_STEEPNESS = 1e4  # times the gradient from the incumbent: no exact function is so much steeper at the probe
    REPLICATE_DISTANCE = 0.01  # of the usual distance to the nearest neighbour
    MAX_PAIRS = 16  # of replicates. More would lie further away, where the noise may differ
    RISK = 0.02  # at each end of a confidence interval
    WILD_REPLICATE = 4.0  # robust standard deviations from the median of a point's values


class AnalysisTuning:
    """Not set on a suite. The tests of `models.analysis` show what they are for."""

    ENOUGH_ROWS, MIN_DISTANCE = 30, 0.03  # once the model has so many rows, it takes none this close to another
    FENCE = 10  # how far a value may lie outside the middle 80%, in widths of that
    LOG_OFFSETS = (1e-4, 1e-3, 0.01, 0.1, 1)  # as in `FittingTuning`, and smaller, to show the region of the best
    MARGIN = 0.25  # of the tried part of a range, added on both sides, since points seldom lie at its very ends
