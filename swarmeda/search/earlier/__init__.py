"""`learn_from`: what a job keeps of earlier jobs, and how that guides its algorithm."""
