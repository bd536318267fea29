"""What every layer shares: arrays, scores, the history, the problem, and state as data."""
