"""The tuned constants of fits to data. Lengths are shares of each parameter's range. D is the number of coordinates."""

from swarmeda.tuning.solvers import AllocationRule

# Set on the `fits` suite. Restarts of the descent find most basins, and CMA-ES gains weight where it finds one.
FIT_RULES = {
    "fit": AllocationRule(1.0, "rivals"),
    "cma": AllocationRule(0.1, slice=20),
    "local": AllocationRule(0.03, slice=20),
}
NOISY_FIT_RULES = {"fit": AllocationRule(0.3, "none")}


class ReportTuning:
    """Set on the problems of `bench.fit_errors`, with exact and with rounded output."""

    RESOLVED = 4.0  # times its own error: a smaller change of the residuals cannot be told from none
    ROUGH = 10.0  # the same. Below it, standard errors may be wrong by a tenth or more
    PLAUSIBLE = 2.0  # the log likelihood by which a level of noise may fall short of the best
    CANCELS = 0.03  # of the effects of its parameters: a combination that changes less has no effect
    BEST_DISTANCE = 1e-3  # from the best point: evaluations about this far away show the Jacobian best
    REACHES = (0.02, 1.0)  # from the best point: the evaluations that are tried first, and then
    WILD = 100.0  # times the usual slope: a result that also changes by more than the size of the data is left out
    CONVERGED = 0.1  # in variances of one observation: the most that a further step may gain
    AS_GOOD = 4.0  # the same: a point that is worse by less fits as well
    OTHER_BASIN = 5.0  # standard errors from the best point


class LeastSquaresTuning:
    """Set on the `fits` suite. Those for parallel clients on `bench.fit_rounds`."""

    MIN_BUDGET = 12  # more than D. With less, Bayesian optimization of the sum is used

    # The model
    ROWS = (2, 6)  # of the history that it reads: so many times D, and so many more
    LENGTH, SLOPE = 4.0, 1000.0  # see `TaylorModel`
    ROUGHNESS = 0.02  # likewise. It keeps the curvature of far points from bending the model at its centre
    OTHER_RUNS = 0.9  # of the sum at the centre: rows below it are not read
    WILD = 5.0  # times the usual change of the residuals: a result beyond it counts for less and less
    SCALING, SCALE_RANGE = 0.35, (1e-6, 10.0)  # a coordinate's scale is this power of the median effect over its own

    # The trust region
    FIRST_RADIUS, MAX_RADIUS = 0.25, 0.6
    POOR_RATIO, GOOD_RATIO = 0.01, 0.5  # of a step's gain to the expected gain
    GROWTH, SHRINKAGE, MOST_SHRINKAGE = 2.0, 0.7, 0.2  # of the step's length, but the last of the radius
    TO_BOUND, NEAR_BOUND = 0.8, 0.01  # the share of the way to a bound that a step may go, unless it is this near
    INNER_STEPS = 6  # of Gauss-Newton on the model
    INSIDE = 0.7  # of the radius: a shorter step has reached the model's minimum
    PENALTY = 2.0  # times the largest multiplier that a single constraint can have
    OVERSHOOT = 0.1  # of a violation: how far inside the limit the next step aims

    # Geometry steps. See `Geometry` for the unit of errors
    UNEXPLORED = 1e4  # no step is taken while the error in some direction is larger
    POOR_MODEL = 30.0  # a step that fails with a larger error is followed by a geometry step
    GEOMETRY_RADIUS = 0.4  # of the radius, for that step

    # The end of a run. Its *gap* is by how much it is behind the incumbent
    TOLERANCE, FINAL_TOLERANCE = 1e-6, 1e-9  # of the sum: the least gain worth a step, before and after the probes
    LAST_RADIUS, LAST_RADIUS_IF_BEHIND = 3e-3, 0.02  # a model that sees no gain is believed at this radius
    HOPELESS = 0.02  # of the gap: a smaller gain at the model's minimum counts as none
    STALL = 0.05  # of the gap: the least gain within a window
    CRAWL, FINAL_CRAWL = 2e-3, 1e-5  # the same of the sum, before and after the probes
    WINDOW, WINDOW_ROUNDS = (2, 8), 6  # results: so many times D and so many more, but at least so many rounds
    SAME_VALUE = 1e-5  # of the sum: a smaller gap counts as none
    SAME_BASIN = 0.02  # from the end of an earlier run, in every coordinate

    # The probes for the report
    PROBE_CHANGE = 0.3  # of the length of the residuals
    PROBE_DIGITS = 1e-3  # of the parameter's value: the least step, for an exact fit
    MAX_PROBE = 5e-3
    MAX_PROBED_LEVEL = 0.05  # a float with a wider `step` is not probed

    # Parallel clients
    SPARE_CLIENTS = 3  # beyond D, that one run can use
    SHARE_IF_BEHIND = 0.45  # of those, for a run that does not hold the incumbent
    STEP_SHARE, MAX_STEPS = 0.42, 3  # of its clients, that try steps
    PARALLEL_RADII = (1, 2, 0.5, 0.2)  # of those steps
    AHEAD_RADIUS = 0.1  # of the step's length: the others measure the Jacobian this far from its end

    # Restarts
    NEIGHBOUR_RESTARTS, NEIGHBOUR_RADIUS = 0.8, 0.03  # the share that change one discrete parameter, while any is left
    PARTIAL_RESTARTS, REDRAWN_SHARE = 0.5, 0.3  # the share of the others that keep most parameters of the incumbent
