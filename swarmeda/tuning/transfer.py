"""The tuned constants of `learn_from`."""


class TransferTuning:
    """Set on the `related` suite, and with `bench.weekly`."""

    FIRST_WEIGHT = 0.5  # of an earlier job, before there are new results
    MIN_WEIGHT = 0.1  # below it, a job is dropped
    # A related job's function differs from the new one by this share of its variance, and gets some pairs wrong anyway.
    DIFFERENCE, WRONG_PAIRS = 0.2, 0.05
    ROUGHNESS = 0.05  # a further share of the variance, by which even close points may differ
    EVIDENCE_PER_RESULT = 1.0  # how many independent pairs a new result is worth
    MAX_WEIGHED, WEIGHING_GROWTH = 100, 1.3  # new results that count, and their growth from one weighing to the next

    MAX_POOLED = 4  # earlier jobs in the joint model
    POOL_MARGIN = 3.0  # in log odds: a job that is further behind the leading one stays out of it
    # The correlations among earlier jobs, and between them and the new one, from which the results choose.
    AMONG_EARLIER = (0.0, 0.5, 0.8, 0.95, 0.995)
    UNEXPLAINED = (0.9, 0.5, 0.2, 0.06, 0.015, 0.002, 0.0002)  # shares of the new function's variance
    UNEXPLAINED_PRIOR = (0.35, 1.5)  # their median, and the standard deviation of their logarithm
    SHIFT = 0.15  # in ranges: how far a function would move if nothing else of it were explained
    MIN_RESULTS_FOR_WARP = 6
    # From so many results on, a model of those alone competes with the joint one: later if that explains them well.
    RESULTS_ALONE, WELL_EXPLAINED = (5, 30), 0.25
    FENCE = 100.0  # an earlier value is cut off this far above the best, in typical heights above it
    # An earlier job that holds up has done the exploring. So up to this many results, the search acts as near its end.
    GREEDY_UNTIL, LEFT_IF_GREEDY = 25, 2
    FIRST_CAUTION = 1.0  # posterior standard deviations that count against the first point

    # Control points lie this far from all others, in ranges for each parameter. They are among the first results.
    MAX_CONTROLS, REGION_RADIUS, CONTROLS_UNTIL = 3.5, 0.15, 12
    CONTROL_REGION, CONTROL_OPTIONS = (0.15, 0.85), 10  # the farthest of so many random points is taken
    AGREEMENT_ODDS = 2.0  # in log odds: for earlier jobs that agree with each other, and against those that do not

    SPACING = 0.05  # between the promising points of one earlier job, in ranges
    RANDOM_EVERY = 4  # one point in so many is random, where no model chooses them
    # How many points earlier jobs choose if the budget is too large for Bayesian optimization: share, least and most.
    OPENING = (0.1, 4, 20)
    OPENING_FOR_FRONTS = (0.25, 4, 40)
    MAX_MODELLED = 100  # points that the joint model chooses
