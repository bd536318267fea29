"""The tuned constants of the search among orders, subsets and assignments. They were set on the `orders` suite."""

from swarmeda.tuning.solvers import AllocationRule


class MoveTuning:
    SHORT_SHARE = 0.5  # of an order's moves, whose length is log-uniform. The others go anywhere
    KINDS = (0.3, 0.3, 0.3, 0.1)  # the shares of swaps, reversals, insertions and moves of a block
    EXCHANGE_SHARE = 0.3  # of an assignment's moves, which exchange two entries and so keep every count
    RESIZE_SHARE = 0.5  # of a subset's moves, which add or drop an item if its size may vary
    NEIGHBOURS_OF_A_NUMBER = 20  # as how many moves it counts
    STEPS = (1e-4, 0.3)  # of a number, in ranges


class NeighbourModelTuning:
    RESULTS = 250  # the nearest, which the Gaussian process reads
    FIRST_WEIGHT = 0.3  # the sum of the weights times the mean distances, before any fit
    WEIGHTS = (1e-5, 3.0)  # the limits of each
    NUGGETS = (1e-7, 1.0)
    REVIVED_SHARE = 0.05  # of that sum: each similarity starts a fit with at least so much
    MIN_SHARE = 0.03  # with less it is left out until the next fit
    FIT_STEPS = 8
    REFIT_GROWTH, MAX_REFIT_GAP = 1.3, 300  # the next fit is after so many times the results, or so many more
    LOG_OFFSETS = (1.0, 5.0)  # of the warps, in typical heights above the best value
    OUTLIER = 3.0  # values are cut off so many times their range above the 90th percentile


class MarkovNetworkTuning:
    RIDGE = 0.03  # the noise of a difference, as a share of its prior standard deviation
    REWEIGHTINGS = 2
    ITERATIONS, TRIAL_ITERATIONS = 50, 15  # of LSQR in a fit, and in the trial of one similarity
    HELD_OUT = 0.2  # of the results, in that trial
    MIN_VARIANCE = 0.1  # of a weight that the last round found to be 0, as a share of a typical one
    MIN_SKILL = 0.5  # of the best similarity's, for another to be used too
    FIRST_HEAT, LAST_HEAT = 0.2, 0.03  # the temperatures of a sample, in median rises of the energy by one move
    STEPS_PER_ITEM, MOVES = 4, 96  # of a sample, and the moves among which each step chooses


class ScreeningTuning:
    LATEST_SHARE = 0.3  # of the results that a model reads. The others are the nearest
    CANDIDATES = (128, 64, 64)  # in each round: neighbours of the particle, and then of the best so far
    THIRD_ROUND_UNTIL = 600  # results
    PARENTS = 8  # of a later round
    COMBINED_SHARE, MATES = 0.5, 16  # of a later round, and the best candidates among which they are combined
    ONE_PART_SHARE = 0.5  # of the choices in a mixed space, in which each round changes only one part
    EXPLORATION = 4.0  # times the posterior standard deviation, which is too small for moves unlike those so far
    EXPLORATION_IF_NOISY = 1.0  # the recommendation needs results near the best point
    RESULTS_PER_POINT, MAX_POINTS = 150, 16  # a model chooses one more point for each so many results


class MinimaTuning:
    PARTICLES = 5
    NICHE = 2.0  # minima that are nearer than so many typical moves count as one
    REMAINING = (0.3, 0.7)  # of a minimum's distance from the best, after it was attracted
    KICK = 3  # moves after that, times the reach
    REPLAYED_KICKS = 0.5  # the share of the kicks whose moves are replayed, and not random
    REACH_GROWTH, MAX_REACH = 1.5, 10.0
    MIN_SHARE = 0.15  # of the starts, for the swarm and for the distribution
    MEMORY = 10  # descents
    SAMPLE_GAP = 100  # results between two fits of the distribution, at least
    PENALTY = 2.0  # of a violation in the distribution's energy, where every column's largest value is 1. Not tuned


class CombinatorialTuning:
    """The suite has no floats, so the numbers for them were only tried on small mixed problems."""

    RULES = {
        "moves": AllocationRule(1.0, "none", slice=10, max_budget_share=0.3),
        "polish": AllocationRule(0.1, max_budget_share=0.2),
    }
    MIN_ITEMS, MIN_ITEMS_PER_OTHER = 6, 0.5  # with fewer, in all or for each other parameter, other solvers search
    MIN_GAIN = 1e-5  # relative. Less is only a float's last digits, and does not prolong a descent
    OTHER_SOURCES_AFTER = 20  # results without a gain. Then replayed and random moves compete with the screened
    SINGLE_MOVES_AFTER = 40  # results without a gain. Then the model is too poor a guide for several moves at once
    MIN_SOURCE_SHARE = 0.1
    SOURCE_MEMORY, SOURCE_PRIOR = 3000, 50  # results: how long a gain counts, and per gain before any is known
    MILD_SHARE = 0.15  # of the moves so far, which may be replayed
    PATIENCE = 8.0  # results without a gain that end a descent, times the root of the number of neighbours
    PATIENCE_IN_KNOWN_BASIN = 0.15  # of that
    RECORD_PATIENCE = 0.6  # at the best point so far: of its neighbours, or of half of all results if that is less
    SAMPLE_GROWTH = 1.1  # of the results, after which a sample is tried in the middle of a descent


class FrontScreeningTuning:
    """Only tried on a route with two objectives, and not tuned."""

    SHARE = 0.8  # of the points. The others come from the Pareto swarm
    CONCENTRATION = 0.7  # of the Dirichlet distribution of the weights. Below 1 it favours the ends of the front
    AUGMENTATION = 1.0  # the weight of the sum, which a model of features fits better than the maximum
    MIN_POINTS = 2  # of one model
