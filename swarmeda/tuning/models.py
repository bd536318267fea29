"""The tuned constants of the models, and of the searches for a Pareto front."""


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
