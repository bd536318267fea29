"""The tuned constants of a job's advice."""


class BoundAdviceTuning:
    """Set on `bench.advice`."""

    NEAR = 0.01  # of the range. A best that is further from a bound does not press on it
    MIN_RESULTS, RESULTS_PER_PARAMETER = 8, 2
    LEADERS = 10  # the best results, whose scatter says whether the search has settled short of the bound
    MIN_T = 3.0  # the t statistic of the rank correlation between a result's value and its distance from the bound


class OutdatedAdviceTuning:
    """Set on `bench.advice`."""

    MIN_GIVEN = 8
    NEIGHBOURS = 4  # at least, from which the usual change near a given result is taken
    REACH = 2.0  # or all within this many times the distance to the new result
    FACTOR = 2.0  # a new result disagrees if it differs by this many times the largest change among those
    CLOSEST = 8  # the new results that are judged: those nearest to a given one
    MIN_DISAGREEING, MIN_SHARE = 3, 0.5
