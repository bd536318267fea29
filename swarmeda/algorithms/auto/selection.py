"""Algorithm selection: which solvers suit a job, in which order they start, and how long each may run.

Nothing here has state. Solvers are named by their trace labels, which docs/internals/auto.md explains.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import compress

from swarmeda.core.problem import Problem
from swarmeda.operators.neighbourhood import is_combinatorial
from swarmeda.operators.subspaces import has_many_numbers, possible_curves
from swarmeda.solvers.least_squares.multistart import LeastSquares
from swarmeda.tuning.combinatorial import CombinatorialTuning
from swarmeda.tuning.fits import FIT_RULES, NOISY_FIT_RULES
from swarmeda.tuning.solvers import AllocationRule
from swarmeda.tuning.solvers import SelectionTuning as Tuned
from swarmeda.tuning.subspaces import ScreeningTuning

STRUCTURE_TESTS = ("screen", "smooth")  # they look for a subspace, which the solver "subspace" then searches
# Beyond these, Bayesian optimization (BO) costs more time than it is worth.
_MAX_BO_DIMENSIONS, _MAX_BO_CLIENTS, _MAX_BO_EVALUATIONS = 60, 32, 200


@dataclass(frozen=True)
class ProblemFeatures:
    """All that the selection may depend on."""

    problem: Problem
    spent: int = 0  # of the budget
    noisy: bool = False  # as declared, or as the results show
    rounded: bool = False  # the values have few digits. A slight jitter in the last of many does not count
    tested: tuple[str, ...] = ()  # the `STRUCTURE_TESTS` that have ended
    has_subspace: bool = False

    @property
    def has_floats(self) -> bool:
        return bool(self.problem.is_continuous.any())

    @property
    def has_discrete(self) -> bool:
        return not self.problem.is_continuous.all()

    @property
    def unordered(self) -> bool:
        """Only choices, with or without bools."""
        return bool(self.problem.categories) and not self.has_floats and self.problem.levels.max() <= 2

    @property
    def constrained(self) -> bool:
        return self.problem.constrained or self.problem.rules is not None

    @property
    def low_budget(self) -> bool:
        return self.problem.budget < Tuned.LOW_BUDGET * self.problem.dimensions


@dataclass(frozen=True)
class Strategy:
    name: str
    applies: Callable[[ProblemFeatures], bool]
    initial: str  # the solvers of the first slices, in order
    competing: str  # the solvers that share the rest of the budget
    after_bo: str = ""  # in place of `initial`: BO leaves the incumbent in a good region, which is refined first
    fallback: str = "cma"  # takes the clients that the active solver leaves idle, so it must never wait
    final: str = ""  # takes every slice towards the end of the budget
    follow_up: str = "local"  # takes over when someone adds a result that beats the incumbent
    allows_bo: bool = True
    rules: dict[str, AllocationRule] = field(default_factory=dict)  # where they differ from the usual ones


# The first strategy that applies to the job is used.
SELECTION_RULES = (
    Strategy(
        "several objectives",  # its one solver has models of its own
        lambda job: job.problem.objectives > 1,
        initial="front",
        competing="front",
        fallback="front",
        allows_bo=False,
    ),
    Strategy(
        "noisy least squares",  # the descent gets as near as the noise allows
        lambda job: job.noisy and LeastSquares.suits(job.problem),
        initial="fit local settle",
        competing="cma settle local fit",
        final="settle",
        allows_bo=False,
        rules=NOISY_FIT_RULES,
    ),
    Strategy(
        "least squares",  # a model of each residual learns far more from an evaluation than one of their sum
        lambda job: LeastSquares.suits(job.problem),
        initial="fit twins fit fit",
        competing="fit cma local",
        follow_up="fit",
        allows_bo=False,
        rules=FIT_RULES,
    ),
    Strategy(
        "combinatorial with floats",
        lambda job: is_combinatorial(job.problem) and job.has_floats and not job.noisy,
        initial="twins moves polish",
        competing="moves polish",
        fallback="moves",
        allows_bo=False,
        rules=CombinatorialTuning.RULES,
    ),
    Strategy(
        "combinatorial",  # its one solver has models of its own, for noise and constraints too
        lambda job: is_combinatorial(job.problem),
        initial="moves",
        competing="moves",
        fallback="moves",
        allows_bo=False,
        rules=CombinatorialTuning.RULES,
    ),
    Strategy(
        "noisy and constrained",  # the noise may be slight, or only in the objective, and SQP measures it for itself
        lambda job: job.noisy and job.constrained and job.has_floats and not job.low_budget,
        initial="sqp sqp cma settle",
        competing="cma settle local sqp",
        after_bo="sqp local settle",
        final="settle",
        rules=Tuned.NOISY_CONSTRAINED_RULES,
    ),
    Strategy(
        "noisy",  # the other solvers trust single values
        lambda job: job.noisy,
        initial="cma settle",
        competing="cma settle local",
        after_bo="local settle",
        final="settle",  # the recommendation is estimated from the latest results
    ),
    Strategy("low budget", lambda job: job.low_budget, initial="cma", competing="cma local"),
    Strategy(
        "choices",  # CMA-ES needs an order among a parameter's values, and the swarm does not
        lambda job: job.unordered,
        initial="sweep swarm cma",
        competing="cma local swarm sweep",
        after_bo="sweep local swarm",
    ),
    Strategy(
        "constrained",  # only SQP can follow a boundary, and it measures rounding for itself
        lambda job: job.constrained if job.has_floats else job.problem.constrained and job.problem.levels.max() > 2,
        initial="twins sqp sqp sqp",
        competing="sqp cma local sweep",
        after_bo="twins sqp sqp sqp local",
        rules=Tuned.CONSTRAINED_RULES,
    ),
    Strategy(
        "discrete",
        lambda job: not job.has_floats,
        initial="sweep cma",
        competing="cma local sweep",
        after_bo="sweep local cma",
    ),
    Strategy(
        "mixed",  # a descent is wasted until the discrete parameters are about right
        lambda job: job.has_discrete,
        initial="twins sweep cma newton",
        competing="cma newton local sweep",
        after_bo="twins newton sweep local cma",
    ),
    Strategy(
        "rounded",  # rounding spoils finite differences, but not a quadratic through many points
        lambda job: job.rounded,
        initial="twins cma twins sweep newton",  # twice, since large values may be rounded by more than their noise
        competing="cma newton local sweep",
        after_bo="twins local sweep cma",
    ),
    Strategy(
        "continuous",
        lambda job: True,
        initial="twins sweep newton cma",
        competing="cma newton local sweep",
        after_bo="twins newton sweep local cma",
    ),
)


def select_strategy(job: ProblemFeatures) -> Strategy:
    return next(strategy for strategy in SELECTION_RULES if strategy.applies(job))


def bo_evaluations(job: ProblemFeatures) -> int:
    """How many more evaluations go to Bayesian optimization before any other solver starts.

    The number rises with the budget and then falls, with no jump, so that similar budgets give similar searches.
    """
    problem, budget, strategy = job.problem, job.problem.budget, select_strategy(job)
    if problem.dimensions > _MAX_BO_DIMENSIONS or problem.parallelism > _MAX_BO_CLIENTS or not strategy.allows_bo:
        return 0
    limits = Tuned.BO_BUDGETS_IF_NOISY if job.noisy else Tuned.BO_BUDGETS
    all_until, none_from = Tuned.BO_BUDGETS_IF_DISCRETE if job.has_discrete else limits
    none_from = max(none_from, Tuned.BO_BUDGET_PER_FLOAT * problem.dimensions)
    count = min(all_until + Tuned.BO_RISE * (budget - all_until), Tuned.BO_FALL * (none_from - budget))
    count = min(max(count, Tuned.BO_IF_OPEN_ENDED * problem.open_ended), budget, _MAX_BO_EVALUATIONS)
    if strategy.name == "constrained" and problem.constrained and not problem.categories:
        per_gradient = (problem.dimensions + 1) * (2 if job.has_discrete else 1)  # integers are probed on both sides
        count = min(count, Tuned.BO_FALL_BEFORE_SQP * (Tuned.GRADIENTS_FOR_SQP * per_gradient - budget))
    return max(0, round(count) - job.spent)


def structure_tests(job: ProblemFeatures) -> list[str]:
    """Those that are still to do. A strategy without Bayesian optimization has a solver that knows its structure."""
    problem = job.problem
    if job.has_subspace or problem.budget < ScreeningTuning.MIN_BUDGET or not select_strategy(job).allows_bo:
        return []
    applies = has_many_numbers(problem), bool(possible_curves(problem))
    return [name for name in compress(STRUCTURE_TESTS, applies) if name not in job.tested]


def competing(job: ProblemFeatures) -> list[str]:
    return select_strategy(job).competing.split() + ["subspace"] * job.has_subspace


def initial_sequence(job: ProblemFeatures) -> list[str]:
    strategy = select_strategy(job)
    if job.has_subspace:
        return ["subspace", *(strategy.after_bo or strategy.initial).split()]
    if tests := structure_tests(job):  # they need to know of noise. The plan is made again after each
        return ["twins"] * job.has_floats + tests
    if not bo_evaluations(job):
        return strategy.initial.split()
    return ["bayes", *(strategy.after_bo or strategy.initial).split()]


def extra_restarts(job: ProblemFeatures, evaluations: int) -> list[str]:
    """The slices that follow a first L-BFGS descent of so many evaluations."""
    is_long = evaluations >= Tuned.LONG_DESCENT * job.problem.dimensions
    return ["newton", "newton"] if is_long and not (job.problem.constrained or job.has_discrete) else []


def allocation_rule(job: ProblemFeatures, name: str) -> AllocationRule:
    return select_strategy(job).rules.get(name) or Tuned.RULES.get(name, AllocationRule())


def final_solver(job: ProblemFeatures) -> str:
    """The solver that has all the remaining slices, if it is time for one."""
    reserved = max(Tuned.FINAL_SHARE * job.problem.budget, Tuned.MIN_FINAL * job.problem.dimensions)
    return select_strategy(job).final if job.problem.budget - job.spent <= reserved else ""


def slice_length(job: ProblemFeatures, name: str, has_incumbent: bool) -> int:
    """After how many evaluations a solver pauses."""
    if name == "bayes":
        return max(1, bo_evaluations(job))
    rule = allocation_rule(job, name)
    length = (has_incumbent and rule.incumbent_slice) or rule.slice
    limit = int(rule.max_budget_share * job.problem.budget)
    return max(1, min(length * job.problem.dimensions, limit) if length else limit)
