"""How far a point may be off a rule and still keep it, as a share of the size of the rule's terms."""

FLOAT_ROUNDING = 1e-12
GRID_ROUNDING = 1e-14  # lets steps of 0.1 keep `a + b <= 0.3` as they do on paper
MAX_GRID_ROUNDING = 0.25  # not a share, so that huge integers are still exact
MEASURING_ERROR = 0.005  # for a point that has a result
NEAR_ZERO = 1e-3  # of its range: a float's least size, or `a - b == 0` would have no tolerance around 0
