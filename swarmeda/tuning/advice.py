"""The tuned constants of a job's advice."""


class BoundAdviceTuning:
    """Set on `bench.advice`."""

    NEAR = 0.02  # of the range: the best, and half of the leaders, are this close to a bound that they press on
    MIN_RESULTS, RESULTS_PER_PARAMETER = 8, 2
    LEADERS = 10  # the best results, whose scatter says whether the search has settled short of the bound
    HALVINGS = 2  # the test is also made on the first half of the results, and on the first quarter
    MIN_T = 3.0  # the t statistic of the rank correlation between a result's value and its distance from the bound


class OutdatedAdviceTuning:
    """Set on `bench.advice`."""

    MIN_GIVEN = 9
    REACH = 2.0  # the usual change is that among the results within this many times the distance between the two
    NEIGHBOURS = 8  # given results that are at least that distance away are among them in any case
    NEW_NEIGHBOURS = 2  # likewise, of the new results
    FACTOR = 2.0  # a new result disagrees if it differs by this many times the largest change among those
    CLOSEST = 8  # the new results that are judged: those nearest to a given one
    MIN_DISAGREEING, MIN_SHARE = 3, 0.5
