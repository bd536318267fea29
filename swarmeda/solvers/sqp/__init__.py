"""Sequential quadratic programming (SQP) in a trust region, for smooth functions under constraints and rules.

See Nocedal and Wright, Numerical Optimization (2006), chapter 18. `multistart` starts the runs, `run` measures
Jacobians and decides when to stop, `trust_region` takes the steps between them, and `subproblem` finds each step.
A result's `values` are its objective and then its constraints, and steps are shares of each range.
"""
