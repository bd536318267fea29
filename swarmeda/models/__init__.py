"""Statistical models of a job's results. They fit and predict, and the solvers decide what to evaluate."""
