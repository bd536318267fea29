"""The tuned constants with which `auto` takes on many parameters. All were set on the suite `wide`.

Lengths are shares of each parameter's range. D is the number of parameters.
"""


class ScreeningTuning:
    MIN_NUMBERS = 41  # parameters. With fewer, the models and gradients of the whole space are cheap enough
    MIN_BUDGET = 50  # with less, nothing would be left for the search
    STEPS = (0.15, 0.35)  # by which a parameter is moved: long, so that its effect is well above any noise
    MAX_END_FAILURES = 4  # tries to place the ends of the chain. Each halves the steps
    MAX_UNDONE = 0.3  # the share of the steps that rules may take back
    REPLICATES = 5  # to measure noise
    NOISE_FACTOR = 2.5  # standard deviations, within which an effect counts as none
    NEGLIGIBLE = 1e-6  # the same, as a share of the largest effect
    # A parameter stands out if its effect is so many times that of its neighbours. By chance, one in fifty is.
    STANDS_OUT = 20
    MIN_WEIGHT = 0.1  # and if its square is this share of the sum over the larger groups
    PATIENCE = 1.8  # times log2(D): evaluations in which no further parameter has stood out
    PATIENCE_SHARE, MAX_PATIENCE = 0.015, 100  # of the budget, if that is more
    MAX_BUDGET_SHARE = 0.45
    MAX_PER_PARAMETER = 0.5  # evaluations, while every group has an effect
    MAX_FOUND_SHARE = 0.4  # of the parameters: with more, the subspace saves too little
    DOMINANCE = 2  # how many times the effects of all the others those of the found parameters must be
    MAX_HIDDEN = 0.01  # as a share of theirs: if noise could hide more than this, the others may matter


class SmoothnessTuning:
    MIN_LENGTH = 12  # of a list
    DIRECTIONS = 3  # cosines, from the constant one on
    STEP = 0.1  # the root mean square of a move
    RATIO = 2.0  # between the effects of smooth and of rough moves. To miss a curve costs more than to see a false one


class SubspaceTuning:
    # A run on the parameters that matter: its evaluations for each, and its share of the remaining budget.
    PER_PARAMETER, SHARE = 40, 0.2
    PER_PARAMETER_IF_ALONE, SHARE_IF_ALONE = 300, 0.85  # where the others have shown no effect at all
    MIN_REST = 2  # times D: if a share would leave less than this to the whole space, the run takes everything
    CURVE_SHARE = 0.5
    FIRST_KNOTS, MAX_KNOTS = 4, 32
    PER_KNOT = (8, 30)  # evaluations of a level, at the least and at the most
    MIN_ROUNDS = 10  # evaluations of the first level for each client


class PreconditionerTuning:
    MIN_FLOATS = 41  # with fewer, BFGS soon learns the scales for itself
    MIN_RATIO = 10  # of the gradient's large entries to its typical ones. It is about 3.5 if all matter alike
    STEP = 0.1  # of the probes: the curvature over a real step counts, and rounding cannot spoil it
