"""Nonlinear least squares without derivatives: a Gauss-Newton trust-region method on a model of each residual.

As in DFO-LS and POUNDERS, the model interpolates evaluations that were made anyway, so a step costs one evaluation and
not one for each parameter. `model.py` fits it, `step.py` minimizes it, and `geometry.py` chooses the points that keep
it accurate. `run.py` is one descent, and `multistart.py` starts descents in other basins.
"""
