"""Numerical building blocks that know nothing of budgets, trials or solvers."""
