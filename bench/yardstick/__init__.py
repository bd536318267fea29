"""Suites that score `auto` beside its peers. Each score is a share of targets reached, so higher is better.

A suite is a module here with `BUDGETS`, `SEEDS` (how many by default), `SOLVERS` (name -> function),
`groups(data)` (name -> problems, each with a `name`) and `measure(problem, solver, budget, seed)`.
"""
