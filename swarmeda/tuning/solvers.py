"""The tuned constants of `auto`'s portfolio and of its solvers that use no global model.

Lengths are shares of each parameter's range. D is the number of coordinates.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class AllocationRule:
    """How a solver gets its share of the budget."""

    weight: float = 0.0  # while it has not improved the incumbent
    credit: Literal["improvement", "novelty", "restarts", "rivals", "none"] = "improvement"  # see `BudgetAllocator`
    slice: int | None = None  # evaluations per coordinate before it pauses; with None it finishes its run
    incumbent_slice: int | None = None  # the same while it holds the incumbent, if that differs
    max_budget_share: float = 1.0  # of one slice


class SelectionTuning:
    """Set on BBOB, but `bayes` on `small`, `sqp` on `constrained`, `settle` on `rough`, `swarm` on `bench.choices`."""

    RULES = {
        "front": AllocationRule(1.0, "none"),
        "cma": AllocationRule(1.0, "novelty"),
        "local": AllocationRule(0.15),
        "swarm": AllocationRule(0.05, slice=150, max_budget_share=0.8),  # where it runs at all, it is the main search
        "sweep": AllocationRule(0.03),
        "newton": AllocationRule(0.03, "restarts", slice=150, incumbent_slice=1000),  # curve fits have long valleys
        "sqp": AllocationRule(1.0, "rivals"),  # where gradients are accurate, nothing else beats it
        "settle": AllocationRule(0.4),
        "subspace": AllocationRule(0.4),
    }
    CONSTRAINED_RULES = {"cma": AllocationRule(0.25, slice=30), "local": AllocationRule(0.08, slice=30)}
    NOISY_CONSTRAINED_RULES = {"sqp": AllocationRule(0.15)}
    START_REGION = (0.4, 0.6)  # of the first point. At the very centre, many functions are flat or undefined
    LOW_BUDGET = 5  # times D: too few evaluations for a coordinate search and a few gradients
    LONG_DESCENT = 40  # times D: a first descent this long has followed a valley, and other valleys may end lower
    FINAL_SHARE, MIN_FINAL = 0.3, 80  # for the final solver: a share of the budget, and at least this times D
    # Bayesian optimization (BO) has all of a budget up to the first number, and none of one from the second on.
    BO_BUDGETS, BO_BUDGETS_IF_NOISY, BO_BUDGETS_IF_DISCRETE = (60, 150), (100, 250), (100, 1000)
    BO_BUDGET_PER_FLOAT = 30  # in place of the second, if that is more
    BO_RISE, BO_FALL, BO_FALL_BEFORE_SQP = 0.6, 2 / 3, 2  # BO's evaluations, for each further one of the budget
    BO_IF_OPEN_ENDED = 60  # evaluations: a user who stops sooner has had the best method, and a long run loses little
    GRADIENTS_FOR_SQP = 15  # with a budget for so many, SQP is far more accurate than Bayesian optimization


class AllocationTuning:
    """Set on BBOB."""

    WINNING_WEIGHT = 0.7  # after a slice that improved the incumbent; it halves with each slice that does not
    MIN_WEIGHT = 0.1  # of a solver that only finds the incumbent again, or that others keep beating
    MIN_IMPROVEMENT = 1e-6  # relative; less is only the last digits of the same minimum
    STARTUP_COST = 10  # times D: evaluations that are added to each solver's cost
    REMEMBERED_RESTARTS = 30  # enough for a steady median
    UNKNOWN_GAP = 0.3  # until two descents have ended; it gives them a third of the weight of `cma`
    MIN_GAP = 0.1  # which limits their weight to a hundred times the rule's
    PRIOR_RESTARTS = 3  # with few descents, the best says little about the next


class RetryTuning:
    """Set on the `crashes` group of `rough`."""

    MAX_RETRIES = 3  # of one point: even if half of all evaluations crash, only one point in 16 is then given up
    MIN_RECOVERY = 0.3  # the share of retries that must succeed. Where none does, this allows two
    MEMORY = 0.9  # how much of the counts each retry keeps, since a search moves in and out of failing regions


class LBFGSTuning:
    """Set on BBOB and NIST's curve fits. The numbers for parallel clients on BBOB's `parallel` variant."""

    FIRST_STEP = 0.1  # of a typical coordinate: the line search corrects it either way in a trial or two
    MAX_STEP = 0.5  # of any coordinate: a longer one would only run along the bounds
    PAIRS_PER_DIMENSION = 6  # far more than is usual, since here a gradient is expensive and arithmetic is not
    RECENT_PAIRS = 10  # the fewest that are kept, and those that give the local curvature
    STALL_RATIO = 0.01  # a descent ends when its latest steps gain less than this share of its gap to the incumbent
    NEIGHBOUR_DISTANCE = 0.1  # the furthest that a restart moves an integer with many levels
    PARALLEL_LENGTHS = (1, 0.55, 0.25, 1.8, 0.08, 3.5, 0.02)  # of the step, tried at once by clients that are idle
    PARALLEL_FACTORS = (1, 0.5, 1.6, 0.1)  # the same, around a later estimate
    SPECULATIVE_RANGE = (0.2, 2.5)  # of the speculative step: the lengths to which its gradient is interpolated
    SPECULATIVE_PATIENCE = 3  # times as many line search trials as a single client gets
    SPECULATIVE_GAIN = 0.7  # with this share of the line's best reduction, the step that has a gradient is taken


class LineSearchTuning:
    """Set on BBOB."""

    MAX_TRIALS = 6  # each refines a parabola, so by then a new gradient is worth more than another trial
    BACKTRACKING = (0.02, 0.5)  # of the shortest length so far: a parabola through a kink cannot be trusted
    BLIND_BACKTRACKING = 0.25  # of that length, where it failed and there is no parabola
    MAX_GROWTH = 5.0  # over the best length, since a nearly flat parabola points anywhere
    MAX_EXTRAPOLATION = 3.0  # of a gradient's change, as a multiple of what was measured
    TOLERANCE = 0.15  # as a share of the best length: on a parabola, only 2% of the reduction is then left


class CoordinateSearchTuning:
    """Set on BBOB, mainly its separable functions."""

    PATIENCE, PATIENCE_IF_SEPARABLE = 8, 25  # batches without an improvement
    MIN_CAPACITY, MAX_CAPACITY = 40, 200  # points along each coordinate: enough for one minimum, and for dozens
    FIRST_JUMPS = (0.1, 0.3)  # far enough to show how parameters interact, and near enough to improve often
    SEPARABILITY_TOLERANCE = 0.01  # how far the joint reduction may miss the sum of the single ones, as a share
    MAX_UNTESTED = 400  # probes for which separability is assumed, while no batch has shown it
    MAX_UNTESTED_SHARE = 0.1  # of the budget, for floats: in a narrow valley no batch shows it. Set on `fits`
    EXPLORE_EVERY = 5  # batches, so that refining one minimum cannot hide the others
    STEP_EPSILON = 1e-4  # by how much an interval has to beat the best, as a share of the worst increase
    MAX_BRACKET_RATIO = 4.0  # of a bracket's two sides; beyond it, interpolation converges slowly


class CMATuning:
    """Set on BBOB, and `MIXED_STEP` on `bench.mixed`."""

    FIRST_STEP = 0.12  # the first global run starts at the incumbent, and should stay in its region
    RESTART_STEP, RESTART_REGION = 0.2, (0.3, 0.7)  # the others start near the middle, and should reach all of the box
    MIXED_STEP = 0.25  # with discrete parameters, where a shorter step would leave most of them as they are
    LOCAL_STEPS = (0.1, 0.01)  # drawn between these, since the distance to the next minimum is unknown
    MAX_FIRST_GROWTH = 4.0  # of the first population over the default one
    FIRST_GENERATIONS, LAST_GENERATIONS = 75.0, 40.0  # times √D: what the budget must allow, so that a run converges
    OPEN_HORIZON = 300  # times D: the assumed length of an open-ended job, or as many again as it has had
    SAMPLES_PER_CLIENT = 2  # in a generation, so that the surrogate can still save half of them
    STALL_RATIO = 0.02  # a run ends when its recent bests differ by less than this share of their gap to the incumbent


class CMARunTuning:
    """The suite is not recorded. A change also changes the points of the algorithm `cma` for a seed."""

    MAX_DEVIATION = 0.35  # any wider, and the bound transform would blur the ranking
    FLAT_GENERATIONS, STAGNATION_WINDOWS = 10, 4  # before a restart
    DISCRETE_CHANGES = 0.3  # how many discrete coordinates of a sample change, at the least
    MAX_CHANGE_PROBABILITY = 0.1  # for any one coordinate
    CHOICE_DEVIATION = 0.15
    FIRST_CHOICE_LEAD = 0.3  # of a starting point's choice over the others, as a share of the greatest lead
    FEASIBLE_SHARE = 0.45  # of the better half of a generation, at which the adaptive penalty aims
    INFEASIBLE_SPEEDUP = 4.0  # of its weight when no point is feasible, since it may be far too small


class NoisyCMATuning:
    """Set on the two noisy groups of `rough`. SNR is `UncertaintyHandler.signal_to_noise`."""

    MIN_SNR = 1.4  # below it, a small generation learns next to nothing
    TARGET_SNR = 1.6  # `settle` widens its steps to keep this; more would blur the shape of the minimum
    CLEAR_SNR = 3.0  # above it, progress has made the old re-evaluations irrelevant
    MAX_WIDENING = 1.4  # in one generation, since the SNR is only an estimate
    MAX_GAP = 4  # in spreads of a generation's values: a run that is further behind is not continued
    GROWTH, MAX_GROWTH = 1.5, 6  # of the population, which averages noise: per run, and in all
    POPULATION_SHARE = 0.01  # of the evaluations so far, if that is more, so that a long run keeps getting closer
    PATIENCE = 20  # generations without progress, after which other regions get their chance
    SAMPLES_PER_PAIR = 16  # so that re-evaluation costs little in a large generation
    MIN_PAIRS, MAX_PAIRS = 3, 10  # that are kept; old ones go, since noise may fall with the value
    STALLED_GENERATIONS = 2  # before pairs are sent: while values fall fast, noise does not matter
    PROGRESS = 1.0  # spreads by which a generation's level has to fall
    MAX_DIFFERENCE = 2.0  # spreads: a larger one within a pair is an outlier, which moves no more ranks than this


class AugmentedLagrangianTuning:
    """Set on the `equalities` group of `constrained`."""

    FIRST_WEIGHT = 10.0  # with each value in units of its range, constraints come first but do not hide the objective
    DAMPING = 12  # generations over which a multiplier follows its constraint
    RATE = 0.9  # at which the logarithm of a weight adapts, over √D
    TARGET_DISTANCE, MAX_DISTANCE = 0.35, 2.0  # of a generation from an active boundary, in its own deviations


class SwarmTuning:
    """Set on `bench.choices`."""

    PARTICLES = 20  # few, so that a budget of a thousand or two allows enough generations
    STALL_RATIO = 0.01  # it ends when the better half differs by this share of its gap to the incumbent
    TOLERANCE = 1e-6  # or by this share of its values, since other solvers refine faster
    PATIENCE = 15  # or after so many generations in which its median particle does not improve


class TrustRegionTuning:
    """Set on `constrained`."""

    FIRST_RADIUS, GROWTH = 0.3, 2.5  # the radius grows after an iteration that achieved most of its prediction
    MAX_TRIALS, MAX_SHRINKS = 10, 6  # for each Jacobian
    MIN_FURTHER_REDUCTION = 0.05  # a further trial has to predict this share of the iteration's reduction so far
    CONTRACTION = 0.6  # a correction has to be shorter than this share of the step that it corrects
    PENALTY_FACTOR = 1.5  # times its multiplier: a constraint's weight in the merit function. It must be above 1
    PENALTY_MEMORY = 0.3  # the share of that weight which the next iteration keeps, against cycling
    FIRST_NOISE_SHARE, NOISE_SHARE = 0.01, 0.1  # of the noise, that the first trial and later ones have to predict
    MAX_MODEL_ERROR = 10  # times the predicted size: a larger violation only shrinks the radius
    FRACTION_TO_BOUNDARY = 0.9  # once an evaluation on a bound has failed
    EQUALITY_MARGIN = 0.3  # of the gap between the two sides of an equality, the most that either's margin may take
    OVERSHOOT, MIN_OVERSHOOT = 0.3, 3e-3  # how far inside a restoration aims: of its distance, and of the range
    DIVES = 6  # integers are fixed in at most so many groups, each of which takes a QP or two
    RECENT_PAIRS = 3  # whose mean curvature is assumed in the directions that no step has explored
    MIN_CURVATURE = 1e-3  # that is assumed, against the norm of the objective's gradient


class SQPTuning:
    """Set on `constrained`; the `KINK` numbers on its equalities in the form `abs(h) - tolerance`."""

    # A run ends when its last two iterations have gained less than a share of its gap to the incumbent, or while it
    # restores feasibility, of its distance to that.
    STALL_RATIO, RESTORATION_STALL_RATIO = 0.05, 0.03
    KNOWN_MINIMUM = 0.01  # an iteration that ends within this share of its reduction of one is on its way there again
    NOISE_FACTOR = 10  # values that differ by less than so many times their noise may be the same
    MAX_ITERATIONS, MAX_ITERATIONS_PER_COLUMN, MAX_BLOCK_ITERATIONS = 50, 10, 12
    PERTURBED_RADIUS = 0.5  # the first radius, against the distance from the incumbent: a longer step would lead back
    CENTRAL_RADIUS = 0.01  # at least, when it looks again with central differences
    GRADIENT_ERRORS = 5  # within so many of their errors, two gradients count as opposite
    BACKOFF = 1.5  # probes' lengths to keep from a boundary beyond which the objective is missing
    FAR_DRAWS = 10  # of which the furthest from earlier runs is taken; more would only find the corners
    CANDIDATES, CANDIDATES_PER_COLUMN, MAX_CANDIDATES = 6, 1.5, 100  # for a restart: about the cost of two iterations
    PERTURBATIONS = (0.02, 0.2)  # the least and the greatest deviation
    EXTRA_REDRAWS = 0.5  # coordinates that are redrawn beside the one whose turn it is, on average
    OVERSHOOT = 0.1  # draws reach so far past the bounds, so that some land on them, where optima often are
    CANDIDATE_PENALTY = 3.0  # for a squared distance beyond a boundary, in norms of the objective's gradient
    KINK_STEP = 0.1  # within a step this long, a gradient that reverses shows a kink and not a curve
    KINK_MAX_MISS = 0.25  # of the step's length: how far beyond a kink a step that aimed at it may land
    KINK_SYMMETRY = 1.5  # the factor within which the gradients on a kink's two sides agree
    KINK_FIRST_TOLERANCE = 1e-4  # as a distance. Too large a guess is corrected at the first short step across the kink
