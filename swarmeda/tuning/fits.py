"""The tuned constants of fits to data. Lengths are shares of each parameter's range. D is the number of coordinates."""


class ReportTuning:
    """Set on the problems of `bench.fit_errors`, with exact and with rounded output."""

    RESOLVED = 4.0  # times its own error: a smaller change of the residuals cannot be told from none
    ROUGH = 10.0  # the same. Below it, standard errors may be wrong by a tenth or more
    PLAUSIBLE = 2.0  # the log likelihood by which a level of noise may fall short of the best
    CANCELS = 0.03  # of the effects of its parameters: a combination that changes less has no effect
    BEST_DISTANCE = 1e-3  # from the best point: evaluations about this far away show the Jacobian best
    CONVERGED = 0.1  # in variances of one observation: the most that a further step may gain
    AS_GOOD = 4.0  # the same: a point that is worse by less fits as well
    OTHER_BASIN = 5.0  # standard errors from the best point
